import type { Document } from "mongodb";
import { resolveUnions } from "../../check/unions.js";
import { getSteps, type Violation } from "../../check/violation.js";
import { buildHint, type IssueContext } from "../../messages/build-issue.js";
import { buildIssues, hideUnencrypted } from "../../messages/build-issues.js";
import type { Audience } from "../../messages/hints/hint.js";
import type { Issue } from "../../messages/issue.js";
import { HIDDEN, Privacy } from "../../messages/privacy/privacy.js";
import { shownSteps } from "../../messages/privacy/shown-steps.js";
import { isIndex, type Steps, valueAt } from "../../mongo/bson/fields.js";
import { groupBy } from "../../util/lists.js";
import { filterFor, fitsNoBranch, ruleFilter } from "./cause-filter.js";
import { listOffendingValues } from "./offending-values.js";
import type { AuditGroup } from "./result.js";
import { ValueCounts } from "./value-counts.js";

type Cause = Pick<AuditGroup, "keyword" | "path">;

export const encodeCause = ({ keyword, path }: Cause): string => `${keyword} ${path}`;

/** A keyword has no space. */
export const getCausePath = (cause: string): string => cause.slice(cause.indexOf(" ") + 1);

/** A reason for refusing a document that is not in the validator. */
export type OtherFault = Pick<AuditGroup, "keyword" | "path" | "message">;

/** An invalid document. From a server's log there are only its violations and its id. */
export interface Offender {
  /** Whom its hints are for, where that is not the same for all. */
  readonly audience?: Audience;
  readonly violations: readonly Violation[];
  readonly otherFault?: OtherFault;
  readonly id?: unknown;
  readonly document?: Document;
  readonly place?: { file: string; line: number };
}

export interface TallyOptions {
  readonly privacy: Privacy;
  readonly examples: number;
  readonly validator?: Document;
  /** Give each group a query that finds its documents. */
  readonly withFilters?: boolean;
  /** Give each group its commonest offending values. */
  readonly listsValues?: boolean;
  /** The query that the documents were chosen by, to which those queries keep. */
  readonly within?: Document;
  readonly audience: Audience;
}

/** Documents whose field names are data could make a group each, and memory has to stay flat. */
const MOST_GROUPS = 1000;
const MOST_RULES_PER_GROUP = 20;

const UNIONS = new Set(["anyOf", "oneOf", "$or"]);

const NO_VALUES = new Privacy({ values: "hide" });

const UNEXPLAINED = { keyword: "unknown", path: "", message: "is invalid for a reason that could not be found" };

function foldedPath(violation: Violation, shown: Steps, document: Document | undefined): string {
  const steps = getSteps(violation);
  const isItem = (step: string, depth: number) =>
    isIndex(step) && (!document || Array.isArray(valueAt(document, steps.slice(0, depth))));
  return shown.map((step, depth) => (isItem(step, depth) ? "*" : step)).join(".");
}

const hasThrown = ({ thrown, branches = [] }: Violation): boolean =>
  thrown !== undefined || branches.flat().some(hasThrown);

interface Entry {
  readonly group: AuditGroup;
  /** By their pointers. Several rules can have one keyword and path, as two `$expr`s or two branches of a union do. */
  readonly messages: Map<string, string>;
  readonly ruleFilters: Map<string, Document | undefined>;
  lastCounted: number;
  values?: ValueCounts;
}

/** Counts invalid documents by cause, keeping nothing of them but a few examples. */
export class Tally {
  invalid = 0;
  readonly #entries = new Map<string, Entry>();

  constructor(private readonly options: TallyOptions) {}

  /** Returns the document's violations by their causes, under `encodeCause`. */
  add(offender: Offender): Map<string, Violation[]> {
    this.invalid++;
    const violations = resolveUnions(offender.violations);
    const other = offender.otherFault ?? (violations.length === 0 ? UNEXPLAINED : undefined);
    if (other) this.#count(this.#getEntry(`${other.keyword} ${other.message}`, other), offender);
    const causes = groupBy(violations, (violation) => encodeCause(this.#addViolation(violation, offender).group));
    if (this.options.listsValues) this.#addValues(causes, offender);
    return causes;
  }

  /** The most frequent first. */
  groups(): AuditGroup[] {
    const groups = [...this.#entries.values()].map((entry) => {
      const group = { ...entry.group };
      if (entry.messages.size > 1) group.message = [...new Set(entry.messages.values())].join("; another rule: ");
      const filter = filterFor([...entry.ruleFilters.values()], this.options.within);
      if (filter && !this.#coversOtherCauses(entry)) group.filter = filter;
      if (entry.values) group.found = entry.values.result();
      return group;
    });
    return groups.sort(
      (left, right) => right.count - left.count || Number(left.path > right.path) - Number(left.path < right.path),
    );
  }

  /** The filter for a whole union would also find the documents that are counted under a rule in one of its branches. */
  #coversOtherCauses({ group, ruleFilters }: Entry): boolean {
    if (!UNIONS.has(group.keyword)) return false;
    const pointers = [...this.#entries.values()].flatMap(({ messages }) => [...messages.keys()]);
    return [...ruleFilters.keys()].some((union) => pointers.some((pointer) => pointer.startsWith(`${union}/`)));
  }

  #addViolation(violation: Violation, offender: Offender): Entry {
    const { validator, withFilters, privacy } = this.options;
    const { keyword } = violation;
    const shown = shownSteps(violation, privacy, validator);
    const path = foldedPath(violation, shown, offender.document);
    const key = encodeCause({ keyword, path });
    if (this.#entries.size >= MOST_GROUPS && !this.#entries.has(key)) {
      const cause = { keyword, path: "**", message: `breaks ${keyword} at further paths` };
      const overflow = this.#getEntry(encodeCause(cause), cause);
      this.#count(overflow, offender);
      return overflow;
    }
    const entry = this.#entries.get(key) ?? this.#getEntry(key, this.#describe(violation, path, offender));
    if (entry.group.count > 0) this.#keepHintIfShared(entry.group, violation, offender);
    this.#count(entry, offender);
    const { messages, ruleFilters } = entry;
    const schemaPath = violation.location.pointer;
    if (!messages.has(schemaPath) && messages.size < MOST_RULES_PER_GROUP) {
      const { message } = messages.size === 0 ? entry.group : this.#describe(violation, path, offender);
      messages.set(schemaPath, message);
    }
    if (!withFilters) return entry;

    const ruleKey = fitsNoBranch(violation) ? `${schemaPath} by type` : schemaPath;
    if (validator && !ruleFilters.has(ruleKey) && ruleFilters.size < MOST_RULES_PER_GROUP)
      ruleFilters.set(ruleKey, ruleFilter(violation, validator));
    // A query with an $expr that throws on a document fails as a whole, and one for a hidden name would show it.
    if (hasThrown(violation) || shown.includes(HIDDEN)) ruleFilters.set(schemaPath, undefined);
    return entry;
  }

  #addValues(causes: ReadonlyMap<string, Violation[]>, offender: Offender): void {
    const privacy = hideUnencrypted(this.options.privacy, offender.violations);
    for (const [key, violations] of causes) {
      const entry = this.#entries.get(key) as Entry;
      for (const value of listOffendingValues(violations, privacy)) {
        entry.values ??= new ValueCounts();
        entry.values.add(value);
      }
    }
  }

  #contextOf({ document, audience = this.options.audience }: Offender): IssueContext {
    const { privacy, validator } = this.options;
    return { privacy, validator, document, audience, maxIssues: 1, countsCauses: true };
  }

  /** A hint that fits one document can mislead about the next. */
  #keepHintIfShared(group: AuditGroup, violation: Violation, offender: Offender): void {
    if (group.hint !== undefined && buildHint(violation, this.#contextOf(offender)) !== group.hint) delete group.hint;
  }

  #describe(violation: Violation, path: string, offender: Offender) {
    const context = this.#contextOf(offender);
    // A group is one keyword at one path, whichever branch of a union asked for it.
    const general = { ...violation, reasons: undefined };
    const issueUnder = (privacy: Privacy) => buildIssues([general], { ...context, privacy })[0] as Issue;
    const issue = issueUnder(context.privacy);
    // A custom message may quote a value, which is true of only the first document in the group.
    const message = issue.rule ?? issueUnder(NO_VALUES).message.replaceAll(HIDDEN, "…");
    return { keyword: violation.keyword, path, message, ...(issue.hint && { hint: issue.hint }) };
  }

  #getEntry(key: string, { keyword, path, ...words }: OtherFault & Pick<AuditGroup, "hint">): Entry {
    let entry = this.#entries.get(key);
    if (!entry) {
      const group = { keyword, path, count: 0, ...words, exampleIds: [] };
      entry = { group, messages: new Map(), ruleFilters: new Map(), lastCounted: 0 };
      this.#entries.set(key, entry);
    }
    return entry;
  }

  #count(entry: Entry, { id, place }: Offender): void {
    const { privacy, examples } = this.options;
    const { group } = entry;
    if (entry.lastCounted === this.invalid) return;
    entry.lastCounted = this.invalid;
    if (++group.count > examples) return;
    if (id !== undefined && privacy.showsId(id)) group.exampleIds.push(privacy.mask(id, ["_id"]));
    if (place) group.examples = [...(group.examples ?? []), place];
  }
}
