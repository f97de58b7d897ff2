import fc from "fast-check";
import { Decimal128, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { expect, test } from "vitest";
import { listConversions } from "../../../src/messages/conversions.js";
import { propertyRuns } from "../../support/property.js";

const TYPES = ["objectId", "binData", "date", "bool", "int", "double", "long", "decimal", "string"];

const digits = (count, most) => fc.nat(most).map((number) => String(number).padStart(count, "0"));
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));
const oneOf = (...texts) => fc.constantFrom(...texts);
const timeText = joined(
  fc.oneof(digits(4, 9999), digits(4, 120)),
  oneOf("-"),
  digits(2, 13),
  oneOf("-"),
  digits(2, 32),
  oneOf("T", " "),
  digits(2, 24),
  oneOf(":"),
  digits(2, 60),
  oneOf("", ":00", ":59", ":60", ":07.5", ":07.123", ":07.1230", ":07.1234"),
  oneOf("Z", "", "+00:00", "-03:30", "+0530", "+24:00"),
);
const numberText = fc.stringMatching(/^-?\d{1,22}(?:\.\d{1,18})?(?:e-?\d{1,2})?$/);
const value = fc.oneof(
  timeText,
  numberText,
  fc.double().map(String),
  fc.double().map((number) => new Double(number)),
  fc.integer().map((number) => new Int32(number)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((whole) => Long.fromBigInt(whole)),
  fc.stringMatching(/^-?\d{1,16}(?:\.\d{1,16})?$/).map((text) => new Decimal128(text)),
  fc.stringMatching(/^[\da-fA-F]{24}$/),
  fc.stringMatching(/^[\da-f]{24}$/).map((hex) => new ObjectId(hex)),
  fc.uuid(),
  fc.uuid().map((text) => new UUID(text)),
  oneOf("true", "false", "TRUE"),
);

/** A number's digits and power of ten, however it is written. */
function numberIn(text) {
  const [, sign, whole, fraction = "", power = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text);
  const all = (whole + fraction).replace(/^0+/, "");
  const significant = all.replace(/0+$/, "");
  return significant
    ? `${sign}${significant}e${Number(power) - fraction.length + all.length - significant.length}`
    : "0";
}

/** The date as a clock in the text's own zone shows it, beside what the text says. */
function wallClocks(text, date) {
  const [, day, minute, seconds = ":00", sign, hours = 0, minutes = 0] =
    /^(.{10}).(.{5})(:[\d.]+)?(?:Z|([+-])(\d\d):?(\d\d))$/.exec(text);
  const shifted = new Date(
    Number(date) + Number(`${sign ?? ""}1`) * (hours * 60 + Number(minutes)) * 60_000,
  ).toISOString();
  return [
    [shifted.slice(0, 16), Number(shifted.slice(17, -1))],
    [`${day}T${minute}`, Number(seconds.slice(1))],
  ];
}

/** The converted value turned back, and the given one, each in a form in which equal meanings are equal. */
function bothWays(given, converted, to) {
  if (to === "date") return wallClocks(given, converted);
  if (!/^(?:int|double|long|decimal)$/.test(to)) return [String(converted).toLowerCase(), String(given).toLowerCase()];
  if (given instanceof Double) return [Number(String(converted)) + 0 || 0, given.value || 0];
  const isWhole = converted instanceof Double && Number.isInteger(converted.value);
  return [numberIn(String(isWhole ? BigInt(converted.value) : converted)), numberIn(String(given))];
}

test("each lossless conversion can be turned back into a value that means the same", () => {
  const seen = new Set();
  const property = fc.property(value, (given) => {
    for (const { conversion, value: converted } of listConversions(given, TYPES)) {
      if ((conversion.grade ? conversion.grade(given, converted) : "lossless") !== "lossless") continue;
      seen.add(conversion.to);
      const [back, original] = bothWays(given, converted, conversion.to);
      expect(back).toEqual(original);
    }
  });
  fc.assert(property, propertyRuns(5000));
  expect([...seen].sort()).toEqual(TYPES.filter((type) => type !== "string").sort());
});

test.for([
  [1_600_000_000_000, "2020-09-13T12:26:40.000Z"],
  [631_152_000_000, "1990-01-01T00:00:00.000Z"],
  [20_200_101_120_000, undefined],
  [202_001_011_200, undefined],
  [200_101_120_000, undefined],
  [1_600_000_000, undefined],
])("the number %i is guessed to be the date %s", ([number, expected]) => {
  expect([...listConversions(number, ["date"])][0]?.value.toISOString()).toBe(expected);
});
