import { count } from "../messages/wording/phrases.js";
import { printable } from "../mongo/bson/literal.js";
import { summedResults } from "../tools/audit/result.js";
import { groupLines, totalsLine } from "../tools/audit/text.js";
import type { LeftOut } from "../tools/files/check-files.js";
import type { CheckResult } from "../tools/files/checking.js";
import { UserError } from "../tools/files/user-error.js";
import { ALL_WELL, FOUND_FAULTS, NOT_ALL_CHECKED, paint, print, printJson, warn } from "./terminal.js";

/** One validator's share. It has a `namespace` where the report goes collection by collection. */
export interface Section {
  readonly namespace?: string;
  /** Absent where the collection has no validator. */
  readonly result?: CheckResult;
}

const NOTHING = "No documents, so nothing was checked";
const UNREAD_SHOWN = 20;

function sectionLines({ namespace, result }: Section): string[] {
  const heading = namespace === undefined ? "" : printable(`${namespace}: `);
  if (!result) return [`${heading}no validator`];
  if (result.total === 0) return [heading ? `${heading}no documents` : paint("bold", NOTHING)];
  const unchecked = result.unchecked ? `; ${count(result.unchecked.length, "rule")} not checked` : "";
  return [heading + paint("bold", totalsLine(result) + unchecked), ...groupLines(result.groups, paint)];
}

function unreadLines(unread: LeftOut["unread"]): string[] {
  if (unread.length === 0) return [];
  const lines = unread
    .slice(0, UNREAD_SHOWN)
    .map(({ file, line, problem }) => printable(`  ${file}:${line}: ${problem}`));
  if (unread.length > UNREAD_SHOWN) lines.push(`  … and ${unread.length - UNREAD_SHOWN} more; --json lists them all`);
  return [paint("yellow", "Not checked, as scripts are read and never run:"), ...lines];
}

function summed(sections: readonly Section[]): CheckResult {
  const [first] = sections;
  if (first?.result && first.namespace === undefined) return first.result;
  return summedResults(sections.flatMap(({ namespace, result }) => (result ? [{ namespace, ...result }] : [])));
}

/** What `check` says. Each warning goes to standard error at once, and into the JSON at the end. */
export class CheckReport {
  readonly #warnings = new Set<string>();
  #hasFaults = false;
  #hasGaps = false;

  constructor(private readonly asJson: boolean | undefined) {}

  readonly warn = (text: string): void => {
    if (!this.#warnings.has(text)) warn(text);
    this.#warnings.add(text);
  };

  /** Something is wrong, whatever the documents are. */
  readonly fault = (text: string): void => {
    this.#hasFaults = true;
    this.warn(text);
  };

  /** Something could not be checked. */
  readonly gap = (text: string): void => {
    this.#hasGaps = true;
    this.warn(text);
  };

  /** Gives the exit status. */
  finish(sections: readonly Section[], { unread = [], withoutValidator = [] }: Partial<LeftOut> = {}): number {
    for (const { keyword, path, schemaPath } of sections.flatMap(({ result }) => result?.unchecked ?? []))
      this.gap(`could not check ${keyword} at ${path ?? schemaPath} without a server; add --uri`);
    const result = summed(sections);
    if (result.total === 0 && unread.length > 0 && !this.#hasFaults) {
      for (const { file, line, problem } of unread.slice(0, UNREAD_SHOWN)) warn(`${file}:${line}: ${problem}`);
      throw new UserError(
        "no document could be checked, as scripts are read and never run; run it on a scratch database, and audit that",
      );
    }
    if (this.asJson) {
      const lists = Object.entries({ warnings: [...this.#warnings], unread, withoutValidator });
      printJson({ ...result, ...Object.fromEntries(lists.filter(([, list]) => list.length > 0)) });
    } else {
      const passedOver = withoutValidator.map((name) =>
        printable(`${name}: not checked, as no validator is given for it`),
      );
      const nothing =
        sections.length === 0 ? [paint("bold", withoutValidator.length > 0 ? "No document was checked" : NOTHING)] : [];
      print(...nothing, ...sections.flatMap(sectionLines), ...passedOver, ...unreadLines(unread));
    }
    if (result.invalid > 0) return FOUND_FAULTS;
    if (this.#hasFaults) {
      if (!this.asJson) print("This would not load as it is meant: see the warnings");
      return FOUND_FAULTS;
    }
    return this.#hasGaps || unread.length > 0 || result.total === 0 ? NOT_ALL_CHECKED : ALL_WELL;
  }
}
