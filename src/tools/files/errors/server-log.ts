import type { Document } from "mongodb";
import { readErrInfo } from "../../../explain/err-info/read.js";
import { Privacy } from "../../../messages/privacy/privacy.js";
import { getField } from "../../../mongo/bson/fields.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { parseShellSyntax } from "../../../schema/syntax/shell.js";
import { reviveReported } from "../../../schema/syntax/wrappers.js";
import type { AuditGroup } from "../../audit/result.js";
import { Tally } from "../../audit/tally.js";

/** Not anchored, since Docker and syslog put their own words first. */
const ENTRY_START = /\{\s*"t":\s*\{\s*"\$date":\s*"[^"]*"\s*\},\s*"s":\s*"\w+",\s*"c":\s*"[^"]*",\s*"id":\s*(\d+)/;
/** What `validationAction` logs under `warn`, and under `errorAndLog`. */
const VALIDATION_IDS = new Set(["20294", "7488700"]);
const EXAMPLES = 3;

export interface LogGroup extends AuditGroup {
  namespace: string;
}

/** The server writes a long as bare digits, which `JSON.parse` would round. */
function parseEntry(text: string): Document | undefined {
  try {
    const entry = JSON.parse(text);
    return /[:,[]-?\d{16}/.test(text) ? (parseShellSyntax(text, { forgives: true }) as Document) : entry;
  } catch {
    return undefined;
  }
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

/** Counts the validation warnings of a mongod log by namespace and cause, one line at a time. */
export class ServerLog {
  entries = 0;
  /** The first line of each kind of warning that says less than it should, and how many there are. */
  readonly lacking = new Map<"broken" | "truncated" | "bare", { line: number; count: number }>();
  readonly #tallies = new Map<string, Tally>();
  readonly #privacy = new Privacy();

  constructor(private readonly file: string) {}

  add(text: string, line: number): void {
    const start = ENTRY_START.exec(text);
    if (!start) return;
    this.entries++;
    if (!VALIDATION_IDS.has(start[1] as string)) return;

    const entry = parseEntry(text.slice(start.index));
    dropCutValue(entry?.attr, entry?.truncated);
    const { namespace = /"namespace":\s*"([^"]*)"/.exec(text)?.[1] ?? "", document, errInfo } = entry?.attr ?? {};
    const { violations, hasGaps, truncated } = readErrInfo(revived(errInfo) as Document | undefined);
    let lack: "broken" | "bare" | "truncated" | undefined;
    if (!entry) lack = "broken";
    else if (!errInfo) lack = "bare";
    else if (hasGaps || truncated || entry.truncated?.errInfo) lack = "truncated";
    if (lack) {
      const known = this.lacking.get(lack) ?? { line, count: 0 };
      this.lacking.set(lack, { ...known, count: known.count + 1 });
    }
    const id = revived(errInfo?.failingDocumentId ?? document?._id);
    this.#tally(String(namespace)).add({ violations, id, place: { file: this.file, line } });
    // A server that was killed in mid-line goes on with that line when it starts again.
    const next = entry ? -1 : text.slice(start.index + 1).search(ENTRY_START);
    if (next >= 0) this.add(text.slice(start.index + 1 + next), line);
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

  #tally(namespace: string): Tally {
    const tally =
      this.#tallies.get(namespace) ?? new Tally({ privacy: this.#privacy, examples: EXAMPLES, audience: "other" });
    this.#tallies.set(namespace, tally);
    return tally;
  }
}
