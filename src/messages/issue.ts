import type { IssueRule } from "./issue-params.js";

/** One broken rule in one document. A superset of Ajv 8's `ErrorObject`. `keyword` narrows `params`. */
export type Issue = IssueRule & IssueBase;

interface IssueBase {
  /** Such as `lines.0.qty`, and `""` for the document. For a missing or extra field, that field's path. */
  path: string;
  /** Where `values` hides a key in `path` that the write itself named: the path with that key. It is not enumerable. */
  sentPath?: string;
  /** What the value at `path` must be, and what was found. */
  message: string;
  /** A JSON Pointer to the value that the rule applied to, as Ajv gives it. */
  instancePath: string;
  /** Where the rule stands in the stored validator. */
  schemaPath: string;
  /** The BSON type alias of the value that was found. */
  foundType?: string;
  /** The value that was found. Absent where it is hidden, large, or the whole document. */
  value?: unknown;
  /** For a missing field, or one of the wrong type: what a valid value is, in words. */
  expected?: string;
  /** For an update: the value that it replaced. Absent where that is hidden or not known. */
  previous?: unknown;
  /** The stored document had this fault before the update, which did not send the value again. */
  preexisting?: true;
  /** The schema in the option `validators` allows what this stored rule refuses, so the two are out of step. */
  drift?: true;
  /** The stored document could not be read, and the update does not show whether it had this fault before. */
  mayBePreexisting?: true;
  /** `redact` or a secret name covers the field, so its allowed values are not for an application's users. Not enumerable. */
  isSecret?: true;
  /**
   * The field is missing or null, where it must have a value. Not enumerable.
   * @internal
   */
  needsValue?: boolean;
  /**
   * A `multipleOf: 1` stands beside the broken rule on types. Not enumerable.
   * @internal
   */
  needsInteger?: boolean;
  /**
   * The value is a double with no fraction. Not enumerable.
   * @internal
   */
  isWholeDouble?: boolean;
  /** For `$expr`, `$or` and `$nor`: the paths that the broken part reads. */
  fields?: string[];
  /** The nearest `title` in the schema. */
  title?: string;
  /** The field's own `description`. */
  description?: string;
  /** What to change. The only part that may guess. */
  hint?: string;
  /** For a union with no clear branch: the issues of each one. */
  branches?: Issue[][];
  /** The names of the branches that are worth a line each, with their positions in `branches`. The nearest is first. */
  alternatives?: { name: string; index: number }[];
  /** Where `message` is the author's own: that message without the values that it quotes. */
  customMessage?: string;
  /** The standard message, with the rule and the value, where `message` is the author's own. */
  standardMessage?: string;
  /** The message without anything of this one document. It is given in a batch, and beside a long message. */
  rule?: string;
}

/** A longer message may have to be clipped in the text. */
export const SHORTEST_LINE = 100;
