import type { Document } from "mongodb";
import { readErrInfo } from "../../../explain/err-info/read.js";
import { Privacy, showUnlessProduction } from "../../../messages/privacy/privacy.js";
import { getField } from "../../../mongo/bson/fields.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { reviveReported } from "../../../schema/syntax/wrappers.js";
import type { AuditGroup } from "../../audit/result.js";
import { Tally } from "../../audit/tally.js";
import { withoutChangedValues } from "./cut-parts.js";
import type { LogEntry } from "./log-entries.js";

const EXAMPLES = 3;

export interface LogGroup extends AuditGroup {
  namespace: string;
}

/** `cut` mirrors the way to where the server stopped writing. Half of a value or of a rule would mislead. */
function dropCutValue(value: unknown, cut: unknown): void {
  if (typeof value !== "object" || value === null || !isDocument(cut)) return;
  for (const [name, inner] of Object.entries(cut)) {
    if (/^(?:consideredValues?|specifiedAs|failingDocumentId|_id)$/.test(name)) delete (value as Document)[name];
    else dropCutValue(getField(value, name), inner);
  }
}

function revived(value: unknown): unknown {
  try {
    return reviveReported(value);
  } catch {
    // A document may have a field that only looks like Extended JSON.
    return value;
  }
}

type Lack = "broken" | "truncated" | "clipped" | "bare";

/** Counts the validation warnings of a mongod log by namespace and cause, one entry at a time. */
export class ServerLog {
  entries = 0;
  /** The first line of each kind of warning that says less than it should, and how many there are. */
  readonly lacking = new Map<Lack, { line: number; count: number }>();
  readonly #tallies = new Map<string, Tally>();
  readonly #privacy = new Privacy({ values: showUnlessProduction() });

  constructor(private readonly file: string) {}

  add(entry: LogEntry, line: number): void {
    this.entries++;
    if (entry.kind === "other") return;
    const place = { file: this.file, line };
    if (entry.kind === "broken") {
      this.#lacks("broken", line);
      this.#tally(entry.namespace).add({ violations: [], id: undefined, place });
      return;
    }
    const { attr, truncated: cut } = entry.fields;
    dropCutValue(attr, cut);
    const { namespace = "", document, errInfo } = attr ?? {};
    const report = entry.isPrinted ? withoutChangedValues(errInfo) : revived(errInfo);
    const { violations, hasGaps, truncated } = readErrInfo(report as Document | undefined);
    if (!errInfo) this.#lacks("bare", line);
    else if (entry.isPrinted && hasGaps) this.#lacks("clipped", line);
    else if (hasGaps || truncated || cut?.errInfo) this.#lacks("truncated", line);
    const id = revived(errInfo?.failingDocumentId ?? document?._id);
    this.#tally(String(namespace)).add({ violations, id, place });
  }

  /** The namespace with the most warnings first. */
  namespaces(): { namespace: string; invalid: number; groups: LogGroup[] }[] {
    return [...this.#tallies]
      .map(([namespace, tally]) => ({
        namespace,
        invalid: tally.invalid,
        groups: tally.groups().map((group) => ({ namespace, ...group })),
      }))
      .sort((left, right) => right.invalid - left.invalid);
  }

  #lacks(lack: Lack, line: number): void {
    const known = this.lacking.get(lack) ?? { line, count: 0 };
    this.lacking.set(lack, { ...known, count: known.count + 1 });
  }

  #tally(namespace: string): Tally {
    const tally =
      this.#tallies.get(namespace) ?? new Tally({ privacy: this.#privacy, examples: EXAMPLES, audience: "other" });
    this.#tallies.set(namespace, tally);
    return tally;
  }
}
