import { Binary, BSONRegExp, BSONSymbol, Code, MaxKey, MinKey, ObjectId, Timestamp } from "mongodb";
import { type BsonType, isNumberType, isNumeric, typeOf } from "../../../mongo/bson/type.js";
import { lengthsMatching, samplesOf } from "../../../mongo/pattern/samples.js";
import { numberAs } from "./numbers.js";
import { type Demands, LARGEST_SIZE, NONE, type SearchResult, unknown } from "./outcome.js";

const DAY_MS = 86_400_000;

const FEW: Partial<Record<BsonType, readonly unknown[]>> = {
  bool: [true, false],
  null: [null],
  minKey: [new MinKey()],
  maxKey: [new MaxKey()],
};

/** The value with this number, of a type that has any number of them. The driver cannot send the two that are missing. */
const NUMBERED: Partial<Record<BsonType, (number: number) => unknown>> = {
  date: (number) => new Date(Date.UTC(2000, 0) + number * DAY_MS),
  objectId: (number) => new ObjectId((number + 1).toString(16).padStart(24, "0")),
  binData: (number) => new Binary(Buffer.from(String(number))),
  regex: (number) => new BSONRegExp(`a${number}`),
  timestamp: (number) => new Timestamp({ t: 1, i: number }),
  symbol: (number) => new BSONSymbol(`a${number}`),
  javascript: (number) => new Code(String(number)),
  javascriptWithScope: (number) => new Code("a", { a: number }),
};

const bannedCount = (demands: Demands) =>
  demands.of("broken", "enum").reduce((sum, { values }) => sum + values.length, 0);

export function solveOtherScalar(type: BsonType, demands: Demands): SearchResult {
  const [few, numbered] = [FEW[type], NUMBERED[type]];
  if (few) return demands.pick(few, true);
  const length = numbered ? bannedCount(demands) + 1 : 0;
  const candidates = Array.from({ length }, (_, number) => numbered?.(number));
  return demands.pick(candidates, false);
}

function* texts(sources: readonly string[], least: number, most: number, banned: number): Generator<string> {
  const lengths = [Math.max(least, 1), least, least + 1, least + 2, least + 4, least + 9, most].filter(
    (length) => length <= Math.min(most, LARGEST_SIZE),
  );
  for (const length of new Set(lengths)) {
    for (const source of sources) yield* samplesOf(source, length);
    for (const character of "aA1 -é\n") yield character.repeat(length);
    for (let number = 0; number <= banned && sources.length === 0; number++)
      yield number.toString(36).padStart(length, "a");
  }
}

export function solveString(demands: Demands): SearchResult {
  const sources = demands.of("kept", "pattern").map(({ source }) => source);
  const limits = [demands.sizes(), ...sources.map(lengthsMatching)];
  const [least, most] = [Math.max(...limits.map(([one]) => one)), Math.min(...limits.map(([, one]) => one))];
  if (least > most) return NONE;
  if (most === 0 && sources.length === 0) return demands.pick([""], demands.of("broken", "pattern").length === 0);
  return least > LARGEST_SIZE
    ? unknown("maxLength")
    : demands.pick(texts(sources, least, most, bannedCount(demands)), false);
}

/** The values of this type that an `enum` takes for one of its own: it ignores the type of a number, and of a text. */
export function listedAs(type: BsonType, values: readonly unknown[]): unknown[] {
  return values.flatMap((value) => {
    if (isNumberType(type)) return isNumeric(value) ? [numberAs(type, value)] : [];
    const isText = /^(?:string|symbol)$/;
    if (isText.test(type) && isText.test(typeOf(value)))
      return [type === "string" ? String(value) : new BSONSymbol(String(value))];
    return typeOf(value) === type ? [value] : [];
  });
}
