import fc from "fast-check";
import {
  Binary,
  BSONRegExp,
  BSONSymbol,
  Code,
  Decimal128,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
} from "mongodb";

export const NAMES = ["a", "b", "c", "B", "a-b", "é", "__proto__", "length"];

const TEXTS = ["", "a", "A", "á", "b", "B", "ab", "a b", "10", "9", "09", "\uffee", "😀"];

const EDGE_NUMBERS = [
  ...[2 ** 31 - 1, -(2 ** 31), 65_536].map((value) => new Int32(value)),
  ...[2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, 2n ** 32n].map((value) => Long.fromBigInt(value)),
  ...[-0, 0.1, 2.5, 19.99, 2 ** 53, 2 ** 63, 1e308, 5e-324, NaN, Infinity, -Infinity].map((value) => new Double(value)),
  ..."-0 0.00 0E+10 0.1 1.0 2.50 1E+3 1E-6176 5E-6170 9E+6144 1E+6000 NaN Infinity -Infinity"
    .split(" ")
    .concat("9".repeat(34))
    .map((text) => Decimal128.fromString(text)),
];

const OTHERS = [
  ...[null, null, true, false, new MinKey(), new MaxKey(), new Date(0), new Date(-5), new Date(1e12)],
  ...[new Timestamp({ t: 1, i: 2 }), new Timestamp({ t: 2 ** 32 - 1, i: 1 }), new Timestamp({ t: 1, i: 2 ** 31 })],
  ...[new ObjectId("0".repeat(24)), new ObjectId("f".repeat(24)), new BSONRegExp("^a"), new BSONRegExp("^a", "i")],
  ...[new Binary(Buffer.from("b")), new Binary(Buffer.from("aa")), new Binary(Buffer.from("a"), 128)],
  ...[new BSONSymbol("a"), new BSONSymbol("B"), new Code("a"), new Code("A"), new Code("a", { x: new Int32(1) })],
];

const anyNat = () => fc.noBias(fc.nat());
const anyDouble = () => fc.double();
const anyLong = () => fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const anyCoefficient = () => fc.bigInt(1n - 10n ** 34n, 10n ** 34n - 1n);

/** Random choices and typed values, drawn from `fc.gen()` so that each may depend on those before it. */
export function diceOf(generate) {
  const below = (count) => generate(anyNat) % count;
  const chance = (percent) => below(100) >= 100 - percent;
  const pick = (options) => options[below(options.length)];
  const oneOf = (...makers) => pick(makers)();
  const list = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, make);
  const small = () => below(6) - 2;

  const whole = () =>
    oneOf(
      () => new Int32(small()),
      () => Long.fromNumber(small()),
      () => new Int32(generate(anyNat)),
      () => Long.fromBigInt(generate(anyLong)),
    );
  const number = () =>
    oneOf(
      () => new Int32(small()),
      whole,
      () => new Double(small()),
      () => Decimal128.fromString(String(small())),
      () => pick(EDGE_NUMBERS),
      () => new Double(chance(50) ? generate(anyDouble) : generate(anyNat) / 1000),
      () => Decimal128.fromString(`${generate(anyCoefficient)}E${chance(90) ? below(50) - 40 : below(12_288) - 6176}`),
    );
  const text = () => pick(TEXTS);
  const scalar = () => oneOf(number, number, text, text, () => pick(OTHERS));
  const name = () => NAMES[below(chance(75) ? 3 : NAMES.length)];
  const document = (depth, least = 0) => Object.fromEntries(list(least, 4, () => [name(), value(depth - 1)]));
  const array = (depth) => {
    const row = () => ({ a: new Int32(small()), b: text(), c: depth > 1 ? array(depth - 1) : scalar() });
    const item = pick([
      () => new Int32(small()),
      text,
      number,
      row,
      row,
      () => document(depth),
      () => value(depth - 1),
    ]);
    return list(0, depth < 3 && chance(item === row ? 12 : 6) ? 40 : 4, item);
  };
  const value = (depth) => {
    if (depth <= 0 || chance(35)) return scalar();
    return chance(65) ? array(depth) : document(depth);
  };

  return { below, chance, pick, oneOf, list, small, whole, number, text, scalar, name, document, array, value };
}
