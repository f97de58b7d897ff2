// Chooses the faults that fit into a result, and words them.

import { leadsToSecret } from "../../messages/privacy/field-names.js";
import { clipName, LONGEST_NAME } from "../../messages/privacy/shown-steps.js";
import { formWords } from "../../messages/wording/form.js";
import { count } from "../../messages/wording/phrases.js";
import { clip } from "../../mongo/bson/literal.js";
import { type FailedRow, type FieldFault, MOST_ENTRIES } from "./fault.js";

/** One fault, as an application can show it to its own users. */
export interface FieldError {
  /** Such as `lines.0.qty`, and `""` for the document as a whole. */
  path: string;
  /**
   * An issue's keyword, `unique` for a duplicate key, `validate` for a validator function of Mongoose, or `omitted` for
   * the last entry of a batch with more failed rows than can be listed.
   */
  keyword: string;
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

function wordFault(fault: FieldFault, usesDescriptions: boolean): string {
  if (fault.customMessage !== undefined) return fault.customMessage;
  if (usesDescriptions && fault.description !== undefined) return fault.description;
  const isSecret = fault.isSecret || leadsToSecret(clipPath(fault.path).split("."));
  return formWords(isSecret ? { ...fault, isSecret } : fault);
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
    const message = wordFault(fault, this.#usesDescriptions);
    const entry: FieldError = { path: clipPath(fault.path), keyword: fault.keyword, message };
    if (index !== undefined) entry.index = index;
    const text = JSON.stringify(entry);
    if (this.#byText.has(text)) this.#repeats++;
    else this.#characters += text.length + 1;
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

/** Adds the row's next fault, and says whether there was one. */
function addNext(list: EntryList, { faults, index }: OpenRow): boolean {
  const next = faults.next();
  if (!next.done) list.add(next.value, index);
  return !next.done;
}

/**
 * Each row's first fault, then each one's second, and so on while there is room. The result is `undefined` where
 * a row has no fault of the user's, because a list without that row would suggest that the row was written.
 */
export function listEntries(rows: readonly FailedRow[], usesDescriptions: boolean): FieldError[] | undefined {
  const list = new EntryList(usesDescriptions);
  let open: OpenRow[] = [];
  for (const [position, { index, faults, isBeyondBudget }] of rows.toSorted(byIndex).entries()) {
    const laterRows = rows.length - position - 1;
    // The last place is kept for the entry that stands for the rest.
    if (!list.hasRoom(laterRows > 0 ? 2 : 1) || isBeyondBudget?.()) {
      list.add(createOmission(laterRows), index);
      return list.inBatchOrder();
    }
    const row = { index, faults: faults()[Symbol.iterator]() };
    if (!addNext(list, row)) return undefined;
    open.push(row);
  }
  while (open.length > 0) open = open.filter((row) => list.hasRoom(1) && addNext(list, row));
  return list.inBatchOrder();
}
