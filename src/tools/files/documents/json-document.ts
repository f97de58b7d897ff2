import type { Document } from "mongodb";
import { BadWrapper, fitsLong, unwrap } from "../../../mongo/bson/extended-json.js";
import { setField } from "../../../mongo/bson/fields.js";
import { excerpt } from "../../../mongo/bson/literal.js";
import { isDocument, typeOf } from "../../../mongo/bson/type.js";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { scriptObjects } from "../syntax/literals.js";
import type { JsonExtent } from "./json-extent.js";
import { checkNamesDiffer, checkSyntax } from "./json-problems.js";
import { checkShape, checkSize, MAX_DEPTH } from "./limits.js";
import { BadDocument, type Warn } from "./located.js";

/** No character of JSON becomes 16 bytes of BSON, so a shorter text needs no measuring. */
const SURELY_SMALL = MAX_BYTES / 16;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const DOLLAR = 0x24;

interface Walk {
  /** How many of the text's fields have not been met yet. `JSON.parse` drops a repeated name in silence. */
  fieldsLeft: number;
  readonly hasEscapes: boolean;
  readonly warn?: Warn;
}

/** The typed document for the text of one JSON object. */
export function parseDocument(text: string, extent: JsonExtent, warn: Warn): Document {
  const walk: Walk = { fieldsLeft: extent.fields, hasEscapes: extent.hasEscapes, warn };
  let parsed: Document;
  try {
    parsed = JSON.parse(extent.delicateNumbers ? withExactNumbers(text, extent.delicateNumbers, walk) : text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    checkSyntax(text, true);
    throw new BadDocument(`not valid JSON: ${excerpt(error.message)}`);
  }
  const document = revive(parsed, walk);
  if (walk.fieldsLeft !== 0) checkNamesDiffer(text);
  if (!isDocument(document)) {
    throw new BadDocument(`expected a document, found a lone ${typeOf(document)}; put it in a field`);
  }
  if (extent.depth > MAX_DEPTH) checkShape(document);
  if (text.length > SURELY_SMALL) checkSize(document);
  return document;
}

/** The same for Extended JSON that is parsed already. */
export const revivedDocument = (parsed: Document): unknown => revive(parsed, { fieldsLeft: 0, hasEscapes: true });

/** Respells as Extended JSON the numbers that `JSON.parse` would give another type than mongoimport does. */
function withExactNumbers(text: string, spans: NonNullable<JsonExtent["delicateNumbers"]>, walk: Walk): string {
  let exact = "";
  let copied = 0;
  for (const [start, end] of spans) {
    const literal = text.slice(start, end);
    const wrapper = wrapperFor(literal, start);
    if (wrapper === undefined) continue;
    exact += `${text.slice(copied, start)}{"${wrapper}":"${literal}"}`;
    copied = end;
    walk.fieldsLeft++;
  }
  return exact + text.slice(copied);
}

function wrapperFor(literal: string, offset: number): string | undefined {
  const parts = JSON_NUMBER.exec(literal);
  if (!parts) return undefined;
  const value = Number(literal);
  if (!Number.isFinite(value)) {
    throw new BadDocument(`${excerpt(literal)} is too large for a double; write it as a $numberDecimal`, offset);
  }
  const looksInt = typeOf(value) === "int";
  if (parts[1] || parts[2]) return looksInt ? "$numberDouble" : undefined;
  if (literal === "-0") return "$numberInt";
  return !looksInt && fitsLong(literal) ? "$numberLong" : undefined;
}

/** The spellings of Extended JSON that we read and mongoimport does not. */
function warnOfSpelling(wrapper: Document, warn: Warn): void {
  const { $date: date } = wrapper;
  if (typeof date === "string") {
    if (date[16] !== ":")
      warn('mongoimport fails at a $date with no seconds; write them, as in "2024-01-31T12:00:00Z"');
    if (date.startsWith("24", 11)) warn("mongoimport fails at a $date with the hour 24; write 00 of the next day");
  } else if (wrapper.$type !== undefined || wrapper.$scope !== undefined) {
    const [first, second] = Object.keys(wrapper);
    if (first === "$type" || first === "$scope") warn(`mongoimport does not read ${first} before ${second}; swap them`);
  }
}

/** Replaces Extended JSON by BSON values, in place and from the inside out. */
function revive(container: Document, walk: Walk): unknown {
  if (Array.isArray(container)) {
    for (let index = 0; index < container.length; index++) {
      const element = container[index];
      if (typeof element === "object" && element !== null) container[index] = revive(element, walk);
    }
    return container;
  }
  let mayBeWrapper = false;
  for (const name in container) {
    walk.fieldsLeft--;
    if (name !== "" && name.charCodeAt(0) === DOLLAR) mayBeWrapper = true;
    if (walk.hasEscapes && name.includes("\0")) {
      throw new BadDocument(`the field name "${excerpt(name)}" has a NUL, which BSON cannot store; rename it`);
    }
    const child = container[name];
    if (typeof child !== "object" || child === null) continue;
    const revived = revive(child, walk);
    if (revived !== child) setField(container, name, revived);
  }
  if (!mayBeWrapper || scriptObjects.has(container)) return container;
  try {
    const value = unwrap(container);
    if (value !== container && walk.warn) warnOfSpelling(container, walk.warn);
    return value;
  } catch (error) {
    throw error instanceof BadWrapper ? new BadDocument(error.message) : error;
  }
}
