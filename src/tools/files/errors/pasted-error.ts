import type { Document } from "mongodb";
import { explainCall } from "../../../explain/explain-call.js";
import { settingsOf } from "../../../explain/options.js";
import type { Explanation } from "../../../messages/explanation.js";
import { SERVER_TEXT } from "../../../messages/text/text.js";
import { equalityKey } from "../../../mongo/bson/equality.js";
import { mapFields } from "../../../mongo/bson/fields.js";
import { isDocument, isNumberType, typeOf } from "../../../mongo/bson/type.js";
import { isRefusalCode, type Reported } from "../../../wrapper/refusals.js";
import { UserError } from "../user-error.js";
import { located } from "../validators/schema-file.js";
import { withoutLinePrefix } from "./line-prefix.js";
import { ABOUT_VALIDATION, printedObjects } from "./printed-objects.js";

const PRINT_WHOLE =
  "print it whole with console.dir(error, { depth: null, maxArrayLength: null, maxStringLength: null }), " +
  'or in mongosh after config.set("inspectDepth", Infinity)';
const NO_DETAILS =
  "the error holds no errInfo: MongoDB sends it from 5.0, and JSON.stringify drops it from a bulk write's errors, " +
  "so print error.writeErrors.map((entry) => entry.err); or run mongo-why check on the document";

/** The names of the Node.js driver's errors, which mongosh has too. Java's is MongoBulkWriteException. */
const FROM_JAVASCRIPT = /\bMongo(?:Server|BulkWrite)?Error\b/;

/** How Node's console and mongosh mark what they leave out. */
const ELISION = /\[(?:Array|Object|WriteError)\]|\.\.\. \d+ more (?:item|character)/;

/** The refusals in an error, a reply or a log record, at whatever depth. */
function findRefusals(value: unknown, isInBatch = false): Reported[] {
  if (Array.isArray(value)) return value.flatMap((item) => findRefusals(item, true));
  if (!isDocument(value)) return [];
  if (String(value.operatorName).startsWith("$")) return [{ errInfo: { details: value } }];
  if ("failingDocumentId" in value || value.details?.operatorName) {
    return [{ errInfo: value }];
  }
  const inBatch = findRefusals(value.writeErrors, true);
  if (inBatch.length > 0) return inBatch;

  // Java, Go and C# call it `details`, and C# writes names with a capital.
  const field = (name: string) => value[name] ?? value[name.replace(/^./, (letter) => letter.toUpperCase())];
  const errInfo = value.errInfo ?? field("details");
  const isRefusal = isRefusalCode(field("code")) || (value.code === undefined && "errInfo" in value);
  const hasPosition = isInBatch || "op" in value || errInfo !== value.errInfo;
  const index = hasPosition && field("index") !== undefined ? Number(field("index")) : undefined;
  if (isRefusal && isDocument(errInfo) && Object.keys(errInfo).length > 0) return [{ index, errInfo }];
  for (const [name, child] of Object.entries(value)) {
    const inside = name === "op" || name === "errInfo" ? [] : findRefusals(child, name === "err" && isInBatch);
    if (inside.length > 0) return inside;
  }
  return isRefusal ? [{ index }] : [];
}

/** An error's text often quotes the `errInfo` that its fields hold too. */
function distinct(found: readonly Reported[]): Reported[] {
  const told = found.filter(({ errInfo }) => errInfo);
  const keys = new Set<string>();
  const isNew = ({ index, errInfo }: Reported) => {
    const key = equalityKey(errInfo);
    const isRepeat = keys.has(`${index} ${key}`);
    keys.add(`${index} ${key}`).add(`undefined ${key}`);
    return !isRepeat;
  };
  return told.length > 0 ? told.filter(isNew) : [...found];
}

function objectsIn(printed: string, label: string): unknown[] {
  const text = withoutLinePrefix(printed.replace(/\r\n?/g, "\n").replaceAll("\u00a0", " "));
  try {
    return printedObjects(text);
  } catch (error) {
    throw located(error, text, label);
  }
}

function isWhole(value: unknown): boolean {
  return Array.isArray(value) || isDocument(value) ? Object.values(value).every(isWhole) : value !== undefined;
}

/** Drops the values that printing has changed, such as a clipped list or a date that became a string. */
function withoutChangedValues(value: unknown): unknown {
  if (Array.isArray(value)) return value.filter((item) => item !== undefined).map(withoutChangedValues);
  if (!isDocument(value)) return value;
  const { consideredType, consideredValue } = value;
  const printedType = typeOf(consideredValue);
  const keptType =
    [undefined, printedType].includes(consideredType) || (isNumberType(consideredType) && isNumberType(printedType));
  return mapFields(value, (child, name) => {
    if (name === "consideredValue" && !keptType) return undefined;
    if (/^(?:consideredValues?|specifiedAs|failingDocumentId)$/.test(name)) return isWhole(child) ? child : undefined;
    return withoutChangedValues(child);
  });
}

/** Explains an error as a driver, a shell or a logger prints it. */
export async function explainPasted(text: string, label: string, warn: (text: string) => void): Promise<Explanation> {
  const found = distinct(objectsIn(text, label).flatMap((object) => findRefusals(object)));
  if (ABOUT_VALIDATION.test(text) && !found.some(({ errInfo }) => errInfo))
    throw new UserError(`${label}: holds an errInfo that cannot be read; paste it as JSON`);
  const reported: Reported[] = found.length === 0 && text.includes(`: ${SERVER_TEXT}`) ? [{}] : found;
  const refusals = reported.map(({ index, errInfo }) => ({
    index,
    errInfo: withoutChangedValues(errInfo) as Document,
  }));
  const operation = refusals[0]?.index === undefined ? "write" : "bulkWrite";
  const audience = FROM_JAVASCRIPT.test(text) ? "application" : "other";
  const call = { operation, refusals, sendOptions: {}, inTransaction: false };
  const isClipped = ELISION.test(text);
  if (reported.length === 0) {
    const advice = isClipped ? PRINT_WHOLE : "give an error 121, its errInfo, or the JSON log of a mongod";
    throw new UserError(`${label}: found no validation error and no log entry; ${advice}`);
  }
  if (isClipped && reported.some(({ errInfo }) => !isWhole(errInfo)))
    warn(`parts of the error were left out when it was printed; ${PRINT_WHOLE}`);
  else if (reported.some(({ errInfo }) => !errInfo)) warn(NO_DETAILS);
  return explainCall(call, { ...settingsOf({}), audience });
}
