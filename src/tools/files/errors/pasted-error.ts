import type { Document } from "mongodb";
import { explainCall } from "../../../explain/explain-call.js";
import { resolveSettings } from "../../../explain/options.js";
import type { Explanation, Failure } from "../../../messages/explanation.js";
import { showUnlessProduction } from "../../../messages/privacy/privacy.js";
import { explanationText, SERVER_TEXT } from "../../../messages/text/text.js";
import { equalityKey } from "../../../mongo/bson/compare.js";
import { listWithin, pathText } from "../../../mongo/bson/literal.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { missingPrivilege } from "../../../mongo/server/privileges.js";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { isRefusalCode, type ReportedRefusal } from "../../../wrapper/refusals.js";
import { UserError } from "../user-error.js";
import { located } from "../validators/schema-file.js";
import { fieldsAtFault, isWhole, withoutChangedValues } from "./cut-parts.js";
import { withoutLinePrefix } from "./line-prefix.js";
import { ABOUT_VALIDATION, type PrintedObjects, printedObjects } from "./printed-objects.js";
import { refusedCreation, refusedValidator } from "./refused-validator.js";

const PRINT_WHOLE =
  "print it whole with console.dir(error, { depth: null, maxArrayLength: null, maxStringLength: null }), " +
  'or in mongosh after config.set("inspectDepth", Infinity)';
const ENDS_EARLY = "the text ends before errInfo does; paste all of it, up to its closing brackets";
const NO_DETAILS =
  "this text holds no errInfo: paste the whole error, and not just its message. MongoDB sends it from 5.0, and JSON.stringify drops it from a bulk write's errors, " +
  "so print error.writeErrors.map((entry) => entry.err); or run mongo-why check on the document";

const ATLAS_ERROR = 8000;

/** The names of the Node.js driver's errors, which mongosh has too. Java's is MongoBulkWriteException. */
const FROM_JAVASCRIPT = /\bMongo(?:Server|BulkWrite)?Error\b/;

/** How Node's console and mongosh mark what they leave out. */
const ELISION = /\[(?:Array|Object|WriteError)\]|\.\.\. \d+ more (?:item|character)/;

/** The refusals in an error, a reply or a log record, at whatever depth. */
function findRefusals(value: unknown, isInBatch = false): ReportedRefusal[] {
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

/** The outermost reports of broken rules in a value. */
function findRules(value: unknown): Document[] {
  if (Array.isArray(value)) return value.flatMap(findRules);
  if (!isDocument(value)) return [];
  return "operatorName" in value || "propertyName" in value ? [value] : findRules(Object.values(value));
}

/** An application often passes on `schemaRulesNotSatisfied` alone. A part from further in has lost its path. */
function findBareList(objects: readonly unknown[], text: string): ReportedRefusal[] {
  const rules = findRules(objects);
  const startsInside = text.split("}").length > text.split("{").length;
  const isOfField = (rule: Document) => "consideredValue" in rule || "propertyName" in rule;
  if (rules.length === 0 || startsInside || rules.some(isOfField)) return [];
  return [{ errInfo: { details: { operatorName: "$jsonSchema", schemaRulesNotSatisfied: rules } } }];
}

/** What to say of a text in which the server, or Atlas, refuses a command to this user. */
function refusedUser(text: string): string | undefined {
  const grant = missingPrivilege({ code: ATLAS_ERROR, message: text });
  return grant && `the server refused the user, and not a document: ${grant}`;
}

/** An error's text often quotes the `errInfo` that its fields hold too. */
function distinct(found: readonly ReportedRefusal[]): ReportedRefusal[] {
  const told = found.filter(({ errInfo }) => errInfo);
  const keys = new Set<string>();
  const isNew = ({ index, errInfo }: ReportedRefusal) => {
    const key = equalityKey(errInfo);
    const isRepeat = keys.has(`${index} ${key}`);
    keys.add(`${index} ${key}`).add(`undefined ${key}`);
    return !isRepeat;
  };
  return told.length > 0 ? told.filter(isNew) : [...found];
}

/** A paste often starts at the list of broken rules. It has no closing brace then, so it must not look like a cut report. */
function withOpening(text: string): string {
  const list = /["']?schemaRulesNotSatisfied["']?\s*:/.exec(text);
  if (!list || ABOUT_VALIDATION.test(text.slice(0, list.index)) || /operatorName\W+\$/.test(text)) return text;
  return `${text.slice(0, list.index)}{ isPart: true, operatorName: "$jsonSchema", ${text.slice(list.index)}`;
}

function objectsIn(text: string, label: string): PrintedObjects {
  try {
    return printedObjects(text);
  } catch (error) {
    throw located(error, text, label);
  }
}

/** The fields that are invalid, and for which no rule could be read. */
function unexplainedFields({ issues, errInfo }: Failure): string[] {
  const isExplained = (field: string) => issues.some(({ path }) => `${path}.`.startsWith(`${field}.`));
  return [...new Set(fieldsAtFault(errInfo))].filter((field) => !isExplained(field));
}

function noteCutFields(failure: Failure): void {
  // The server may well have given one, which was not pasted.
  if (!failure.errInfo) failure.note = "errInfo is not in this text";
  const fields = unexplainedFields(failure);
  if (fields.length === 0) return;
  const which =
    fields.length === 1
      ? "is invalid, but the rule that it breaks is"
      : "are invalid, but the rules that they break are";
  failure.note = `${listWithin(fields, 250, pathText)} ${which} not in this text`;
}

/** The text of an explanation, whose first line names the fields even where none of their rules could be read. */
export function pastedText(explanation: Explanation): string {
  const { failures } = explanation;
  const fields = failures.some(({ issues }) => issues.length > 0) ? [] : failures.flatMap(unexplainedFields);
  const place = fields.length > 0 ? ` at ${listWithin([...new Set(fields)], 100, pathText)}` : "";
  return explanationText(explanation, SERVER_TEXT + place);
}

/** Explains an error as a driver, a shell or a logger prints it. */
export async function explainPasted(pasted: string, label: string, warn: (text: string) => void): Promise<Explanation> {
  const text = withOpening(withoutLinePrefix(pasted.replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ")));
  const { objects, isCutOff, isOpen } = objectsIn(text, label);
  const hasDetails = (all: readonly ReportedRefusal[]) => all.some(({ errInfo }) => errInfo);
  const whole = distinct(objects.flatMap((object) => findRefusals(object)));
  const found = hasDetails(whole) ? whole : distinct([...whole, ...findBareList(objects, text)]);
  const endsEarly = () => located(new SyntaxFault(ENDS_EARLY, text.trimEnd().length), text, label);
  if (!hasDetails(found)) {
    if (isCutOff || (isOpen && (found.length > 0 || text.includes(SERVER_TEXT)))) throw endsEarly();
    if (ABOUT_VALIDATION.test(text))
      throw new UserError(
        `${label}: holds an errInfo that cannot be read, or only a part of one; paste all of it, best as JSON`,
      );
  }
  const reported: ReportedRefusal[] = found.length === 0 && text.includes(`: ${SERVER_TEXT}`) ? [{}] : found;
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
    throw new UserError(
      `${label}: ${refusedCreation(text) ?? refusedValidator(text) ?? refusedUser(text) ?? `found no validation error and no log entry; ${advice}`}`,
    );
  }
  const explanation = await explainCall(call, { ...resolveSettings({ values: showUnlessProduction() }), audience });
  // A paste does not tell what its call was, so a guess at what that wrote is only noise.
  delete explanation.aftermath;
  const isTelling = (failure: Failure) => failure.issues.length + unexplainedFields(failure).length > 0;
  if (isCutOff && !explanation.failures.some(isTelling)) throw endsEarly();
  if (isCutOff) warn(`more may be wrong than is listed: ${ENDS_EARLY}`);
  else if (isClipped && reported.some(({ errInfo }) => !isWhole(errInfo)))
    warn(`parts of the error were left out when it was printed; ${PRINT_WHOLE}`);
  else if (reported.some(({ errInfo }) => !errInfo)) warn(NO_DETAILS);
  explanation.failures.forEach(noteCutFields);
  return explanation;
}
