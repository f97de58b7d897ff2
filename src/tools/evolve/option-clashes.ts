import type { Document } from "mongodb";
import { isNumeric } from "../../mongo/bson/type.js";

const isGiven = (value: unknown) => value !== undefined && value !== null;

/** NaN fails every comparison, so a value that is unknown or of another type is not judged. */
const toNumber = (value: unknown) => (typeof value === "boolean" || isNumeric(value) ? Number(value) : Number.NaN);

/** The options that `create` refuses: out of their range, without another that they need, or beside one that they exclude. */
export function findClashes(options: Document): { name: string; message: string }[] {
  const { capped, size, max, expireAfterSeconds: expiry, clusteredIndex, timeseries, encryptedFields } = options;
  const { validator, validationLevel: level, validationAction: action } = options;
  const isCapped = Boolean(toNumber(capped));
  const isUncapped = !isGiven(capped) || toNumber(capped) === 0;
  const isLax = level === "moderate" || level === "off" || action === "warn" || action === "errorAndLog";
  const rules: [name: string, isBroken: unknown, problem: string][] = [
    ["capped", isCapped && !clusteredIndex && !isGiven(size), "needs a size beside it"],
    [
      "capped",
      isCapped && clusteredIndex && (isGiven(size) || !isGiven(expiry)),
      "with a size, or with no expireAfterSeconds, cannot be beside clusteredIndex",
    ],
    ["capped", isCapped && (timeseries || encryptedFields), "cannot be beside timeseries or encryptedFields"],
    ["size", isUncapped && isGiven(size), "needs capped: true beside it"],
    ["size", toNumber(size) < 1 || toNumber(size) > 2 ** 50, "must be from 1 to 2^50 bytes"],
    ["max", isUncapped && isGiven(max), "needs capped: true beside it"],
    ["max", toNumber(max) >= 2 ** 31, "must be below 2^31"],
    [
      "expireAfterSeconds",
      isGiven(expiry) && !clusteredIndex && !timeseries,
      "needs clusteredIndex or timeseries; or else make a TTL index",
    ],
    ["expireAfterSeconds", toNumber(expiry) <= -1 || typeof expiry === "string", "must be a number, 0 or more"],
    ["encryptedFields", encryptedFields && isLax, "needs the level strict and the action error"],
    ["timeseries", timeseries && (validator || isLax), "makes a collection that cannot have a validator"],
    ["viewOn", options.viewOn && validator, "makes a collection that cannot have a validator"],
  ];
  return rules.filter(([, isBroken]) => isBroken).map(([name, , problem]) => ({ name, message: `${name} ${problem}` }));
}
