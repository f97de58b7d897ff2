import { Decimal128, Double, Int32, Long } from "mongodb";
import { compareNumbers, isMultipleOf, isNotANumber, numberKey, toNumber } from "../../../mongo/bson/numbers.js";
import { type BsonType, typeOf } from "../../../mongo/bson/type.js";
import { type Bound, keepsBound } from "./evaluate.js";
import type { RuleOf } from "./formula.js";
import { type Demands, NONE, type SearchResult } from "./outcome.js";

const MOST_TRIED = 500;

/** A number as this type, or the nearest that the type has. */
export function numberAs(type: BsonType, number: unknown): unknown {
  const near = toNumber(number);
  if (typeOf(number) === type) return number;
  if (type === "double") return new Double(near);
  if (type === "decimal")
    return Decimal128.fromStringWithRounding(Number.isFinite(near) ? numberKey(number) : String(near));
  const [digits = "", exponent = "0"] = numberKey(number).split("e");
  const isWhole = Number.isFinite(near) && Math.abs(near) < 1e19 && Number(exponent) >= 0;
  const whole = isWhole ? BigInt(digits) * 10n ** BigInt(exponent) : 0n;
  return type === "int" ? new Int32(Number(BigInt.asIntN(32, whole))) : Long.fromBigInt(whole);
}

/** Apart from NaN, which fails every bound, to break a bound is to keep its opposite. */
function boundsOf(demands: Demands): Bound[] {
  const opposite = ({ limit, side, exclusive }: Bound): Bound => ({
    limit,
    side: side === 1 ? -1 : 1,
    exclusive: !exclusive,
  });
  return [...demands.of("kept", "bound"), ...demands.of("broken", "bound").map(opposite)];
}

/** The whole numbers of so many bits that keep the bounds. The first is above the last where there are none. */
function wholeRange(bits: number, bounds: readonly Bound[]): [bigint, bigint] {
  const end = 2n ** BigInt(bits - 1);
  const firstWhere = (test: (value: bigint) => boolean) => {
    let [low, high] = [-end, end];
    while (low < high) {
      const middle = (low + high) >> 1n;
      if (test(middle)) high = middle;
      else low = middle + 1n;
    }
    return low;
  };
  const keepsSide = (side: number, value: bigint) =>
    bounds.every((bound) => bound.side !== side || keepsBound(value, bound));
  return [firstWhere((value) => keepsSide(1, value)), firstWhere((value) => !keepsSide(-1, value)) - 1n];
}

/** Outwards from the multiple of `step` that is nearest to zero. */
function* wholeNumbers([first, last]: [bigint, bigint], step: bigint): Generator<bigint> {
  const nearest = first > 0n ? first : (last < 0n && last) || 0n;
  const start = (nearest / step) * step;
  for (let offset = 0n; offset <= step * BigInt(MOST_TRIED); offset += step) {
    for (const value of offset === 0n ? [start] : [start + offset, start - offset])
      if (value >= first && value <= last) yield value;
  }
}

function* fractions(bounds: readonly Bound[], divisors: readonly number[]): Generator<number> {
  const limits = bounds.map(({ limit }) => toNumber(limit));
  const middles = limits.flatMap((left) => limits.map((right) => left / 2 + right / 2));
  const centres = [0, ...limits.filter(Number.isFinite), ...middles];
  const tidy = (number: number) => Number(number.toPrecision(15));
  for (const step of divisors.length > 0 ? divisors : [0.5, 1, 0.1, 0.001, 1e-7]) {
    for (const centre of centres)
      for (const count of [1, -1, 0, 2, -2, 3, -3, 5, 7]) yield tidy((Math.round(centre / step) + count) * step);
  }
  // The server rounds a double to 15 digits for `multipleOf`, so one that is barely beside a bound can pass.
  for (const centre of centres)
    yield* [centre, centre * 2, centre / 2, centre * (1 + Number.EPSILON), centre * (1 - Number.EPSILON)];
  yield* [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.NaN];
}

export function solveNumber(type: BsonType, demands: Demands): SearchResult {
  const bounds = boundsOf(demands);
  const divisors = demands.of("kept", "multipleOf").map(({ divisor }) => divisor);
  const isWhole = type === "int" || type === "long";
  const isImplied = ({ divisor }: RuleOf<"multipleOf">) =>
    [...divisors, ...(isWhole ? [1] : [])].some((kept) => isMultipleOf(kept, divisor));
  if (demands.of("broken", "multipleOf").some(isImplied)) return NONE;
  if (isWhole) {
    const range = wholeRange(type === "int" ? 32 : 64, bounds);
    const step = BigInt(Math.max(1, ...divisors.map(toNumber).filter(Number.isSafeInteger)));
    const candidates = [...wholeNumbers(range, step)].map((value) =>
      type === "int" ? new Int32(Number(value)) : Long.fromBigInt(value),
    );
    return demands.pick(candidates, range[1] - range[0] < step * BigInt(MOST_TRIED));
  }
  const meets = (lower: Bound, upper: Bound) =>
    lower.side === 1 && upper.side === -1 && compareNumbers(lower.limit, upper.limit) >= 0;
  const limits = bounds.map(({ limit }) => numberAs(type, limit));
  // Where the bounds leave at most one number, it is one of their limits.
  if (bounds.some((lower) => bounds.some((upper) => meets(lower, upper))))
    return demands.pick([...limits, numberAs(type, Number.NaN)], true);
  const tidy = (number: number) =>
    type === "double" ? new Double(number) : Decimal128.fromStringWithRounding(String(number));
  const numbers = [...fractions(bounds, divisors.map(toNumber))].map(tidy);
  return demands.pick([...numbers.filter((number) => !isNotANumber(number)), ...limits, tidy(Number.NaN)], false);
}
