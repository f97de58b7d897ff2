// Chooses the faults that fit into a result, and words them.

import { leadsToSecret } from "../../messages/privacy/field-names.js";
import { clipName, LONGEST_NAME } from "../../messages/privacy/shown-steps.js";
import { formWords } from "../../messages/wording/form.js";
import { type FormRule, readFormRule } from "../../messages/wording/form-rule.js";
import { count } from "../../messages/wording/phrases.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { clip } from "../../mongo/bson/literal.js";
import { type FailedRow, type FieldFault, MOST_ENTRIES } from "./fault.js";
import { isInForm } from "./form-fields.js";

/** One fault, as an application can show it to its own users. `code` narrows `params`. */
export type FieldError = FieldErrorBase & FormRule;

interface FieldErrorBase {
  /** Such as `lines.0.qty`, and `""` for the document as a whole. */
  path: string;
  /**
   * An issue's keyword, `unique` for a duplicate key, `validate` for a validator function of Mongoose, or `omitted` for
   * the last entry of a batch with more failed rows than can be listed.
   */
  keyword: FieldFault["keyword"];
  /**
   * The schema's custom message, or else the rule in plain words. Values are removed, so `${0} is too young` becomes
   * "This value is too young". What a Mongoose message function derives from a value, such as its last digits, cannot
   * be recognized, and stays.
   */
  message: string;
  /** The position in a batch. */
  index?: number;
}

/** No entry is added once the result's JSON is this long. */
const MOST_CHARACTERS = 190_000;

/** A name can hold any number of dots. */
const LONGEST_PATH = 1000;

/** Several faults can give the same entry. Such repeats cost work but take no room. */
const MOST_REPEATS = 2000;

function clipPath(path: string): string {
  if (path.length <= LONGEST_NAME) return path;
  const names = path.split(".", LONGEST_PATH).map(clipName);
  return clip(names.join("."), LONGEST_PATH);
}

/** An author's message may be there to keep the allowed values from users, and then `params` must not give them. */
function hideUnlistedMembers(rule: FormRule, message: string): FormRule {
  if (rule.code !== "enum") return rule;
  const words = new Set(message.split(/[\s,;:.!?"'`()]+/));
  const isListed = (member: unknown) => words.has(String(member)) || message.includes(`"${member}"`);
  return rule.params.allowed?.every(isListed) ? rule : { code: "enum", params: {} };
}

function buildEntry(fault: FieldFault, usesDescriptions: boolean): FieldError {
  const { keyword } = fault;
  const path = clipPath(fault.path);
  const isSecret = fault.isSecret || leadsToSecret(path.split("."));
  const rule = readFormRule(isSecret ? { ...fault, isSecret } : fault);
  const written = fault.customMessage ?? (usesDescriptions ? fault.description : undefined);
  if (written !== undefined) return { path, keyword, message: written, ...hideUnlistedMembers(rule, written) };
  return { path, keyword, message: formWords(rule, fault), ...rule };
}

class EntryList {
  readonly #byText = new Map<string, FieldError>();
  readonly #usesDescriptions: boolean;
  #characters = 0;
  #repeats = 0;

  constructor(usesDescriptions: boolean) {
    this.#usesDescriptions = usesDescriptions;
  }

  hasRoom(entries: number): boolean {
    if (this.#characters >= MOST_CHARACTERS || this.#repeats >= MOST_REPEATS) return false;
    return this.#byText.size + entries <= MOST_ENTRIES;
  }

  add(fault: FieldFault, index: number | undefined): void {
    const entry = buildEntry(fault, this.#usesDescriptions);
    if (index !== undefined) entry.index = index;
    // Two keywords can ask the same of a user, as a type and an `enum` do of a null.
    const text = JSON.stringify({ ...entry, keyword: undefined });
    if (this.#byText.has(text)) {
      this.#repeats++;
      return;
    }
    this.#characters += JSON.stringify(entry).length + 1;
    this.#byText.set(text, entry);
  }

  inBatchOrder(): FieldError[] {
    return [...this.#byText.values()].sort(byIndex);
  }
}

const byIndex = (left: { index?: number }, right: { index?: number }) => (left.index ?? 0) - (right.index ?? 0);

/** Says that the list is not complete, so that no client takes the rows after it for written. */
function createOmission(laterRows: number): FieldFault {
  const others = laterRows > 0 ? `, like ${count(laterRows, "later row")} not listed here` : "";
  return { path: "", keyword: "omitted", params: {}, customMessage: `was not saved${others}` };
}

interface OpenRow {
  readonly index: number | undefined;
  readonly faults: Iterator<FieldFault>;
}

/** The row's next fault. Of a compound unique index, the fields that the form lacks are passed over. */
function takeFault({ faults }: OpenRow, form: readonly Steps[] | undefined): FieldFault | undefined {
  for (let next = faults.next(); !next.done; next = faults.next()) {
    const fault = next.value;
    if (!form || fault.keyword !== "unique" || isInForm(fault, form)) return fault;
  }
  return undefined;
}

/**
 * Each row's first fault, then each one's second, and so on while there is room. The result is `undefined` where
 * a row has no fault of the user's, because a list without that row would suggest that the row was written. It is
 * also `undefined` where a fault is outside `form`, the paths of the option `fields`.
 */
export function listEntries(
  rows: readonly FailedRow[],
  usesDescriptions: boolean,
  form: readonly Steps[] | undefined,
): FieldError[] | undefined {
  const list = new EntryList(usesDescriptions);
  const isForeign = (fault: FieldFault) => form !== undefined && !isInForm(fault, form);
  const open: OpenRow[] = [];
  for (const [position, { index, faults, isBeyondBudget }] of rows.toSorted(byIndex).entries()) {
    const laterRows = rows.length - position - 1;
    // The last place is kept for the entry that stands for the rest.
    if (!list.hasRoom(laterRows > 0 ? 2 : 1) || isBeyondBudget?.()) {
      list.add(createOmission(laterRows), index);
      return list.inBatchOrder();
    }
    const row = { index, faults: faults()[Symbol.iterator]() };
    const fault = takeFault(row, form);
    if (!fault || isForeign(fault)) return undefined;
    list.add(fault, index);
    open.push(row);
  }
  // A row that has given a fault goes to the end of the queue.
  for (const row of open) {
    if (!list.hasRoom(1)) break;
    const fault = takeFault(row, form);
    if (!fault) continue;
    if (isForeign(fault)) return undefined;
    list.add(fault, row.index);
    open.push(row);
  }
  return list.inBatchOrder();
}
