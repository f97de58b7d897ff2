export type Range = readonly [first: number, last: number];

/** A set of code points, as ranges that are sorted and do not touch. */
export type CodePoints = readonly Range[];

const LAST_CODE_POINT = 0x10ffff;

export const EVERYTHING: CodePoints = [[0, LAST_CODE_POINT]];
export const BEYOND_ASCII: CodePoints = [[0x80, LAST_CODE_POINT]];

export const only = (point: number): CodePoints => [[point, point]];

/** The set of all that is in any of the ranges, which may overlap and come in any order. */
export function merged(ranges: readonly Range[]): CodePoints {
  const result: [number, number][] = [];
  for (const [first, last] of ranges.toSorted((left, right) => left[0] - right[0])) {
    const previous = result.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else result.push([first, last]);
  }
  return result;
}

export const union = (...sets: CodePoints[]): CodePoints => merged(sets.flat());

export function complement(set: CodePoints): CodePoints {
  const result: Range[] = [];
  let next = 0;
  for (const [first, last] of set) {
    if (first > next) result.push([next, first - 1]);
    next = last + 1;
  }
  if (next <= LAST_CODE_POINT) result.push([next, LAST_CODE_POINT]);
  return result;
}

export const without = (set: CodePoints, removed: CodePoints): CodePoints =>
  complement(union(complement(set), removed));

export const has = (set: CodePoints, point: number): boolean =>
  set.some(([first, last]) => first <= point && point <= last);

export function* membersOf(set: CodePoints): Generator<number> {
  for (const [first, last] of set) for (let point = first; point <= last; point++) yield point;
}

/** A set written as hexadecimal points and ranges, such as "30-39 5f". */
export function fromHex(list: string): CodePoints {
  return merged(
    list.split(" ").map((range): Range => {
      const [first = "", last = first] = range.split("-");
      return [Number.parseInt(first, 16), Number.parseInt(last, 16)];
    }),
  );
}
