import type { Audience } from "../../messages/hints/hint.js";
import { listWithin, quoted } from "../../mongo/bson/literal.js";
import { withCommas } from "../audit/text.js";
import type { Checking, DocumentSource } from "./checking.js";
import { type FileFormat, readDocuments } from "./documents/index.js";
import type { Gap, ImportFlags, ScriptWrite, Warn } from "./documents/located.js";
import { FileIds, MOST_IDS } from "./file-ids.js";
import { type CheckTarget, getTarget } from "./targets.js";
import { labelOf } from "./text.js";

export interface CheckOptions {
  /** The validators that a script's inserts are shared out to. */
  readonly targets: readonly CheckTarget[];
  /** Where the documents of a target are counted. With none: those of a file that names no collection. */
  readonly checkingOf: (target: CheckTarget | undefined, path: string) => Promise<Checking>;
  readonly flags: ImportFlags;
  readonly warn: Warn;
  /** Is told where a script would fail, or mongoimport would fail on a file or misread it. */
  readonly onFault: Warn;
  /** Is told what could not be checked. */
  readonly onGap: Warn;
  readonly onProgress: (documents: number, share: number) => void;
}

/** What scripts hold that was not checked. */
export interface LeftOut {
  readonly unread: (Gap & { readonly file: string })[];
  /** The collections that get documents, and have no validator. */
  readonly withoutValidator: string[];
}

const AUDIENCES: Readonly<Record<FileFormat, Audience>> = { json: "file", shell: "shell", table: "table" };

const isInsert = ({ idScope }: ScriptWrite) => idScope !== undefined;

class FileCheck {
  readonly unread = new Map<string, LeftOut["unread"][number]>();
  readonly withoutValidator = new Set<string>();
  #total = 0;

  constructor(private readonly options: CheckOptions) {}

  async file(path: string, onShare: (documents: number, share: number) => void): Promise<void> {
    const { checkingOf, flags, warn, onFault, onGap } = this.options;
    let source: DocumentSource = { file: labelOf(path), audience: "file", ids: new FileIds() };
    let isEmpty = true;
    const batches = readDocuments(path, {
      flags,
      warn: onFault,
      remark: warn,
      onProgress: (share) => onShare(this.#total, share),
      onFormat: (format) => {
        source = { ...source, audience: AUDIENCES[format] };
      },
      onScript: (writes) => {
        isEmpty = writes.every(({ documents, gaps }) => documents.length + gaps.length === 0);
        return this.#script(writes, path, source);
      },
    });
    for await (const batch of batches) {
      await (await checkingOf(undefined, path)).add(batch, source);
      this.#total += batch.length;
      isEmpty = false;
    }
    if (isEmpty) onGap(`${source.file} holds no documents`);
    if (source.ids.isFull)
      onGap(`${source.file}: only repeats of the first ${withCommas(MOST_IDS)} _ids were looked for; split the file`);
  }

  async #script(writes: readonly ScriptWrite[], path: string, source: DocumentSource): Promise<void> {
    const { targets, checkingOf, warn, onFault } = this.options;
    const { file } = source;
    const inserts = writes.filter(isInsert);
    const filled = [...new Set(inserts.flatMap(({ collection }) => collection ?? []))];
    const leave = ({ line, problem }: Gap) => this.unread.set(`${file}:${line}: ${problem}`, { file, line, problem });
    for (const write of writes) {
      const { line, collection, documents, laterValidatorLine } = write;
      if (write.fault) onFault(`${file}:${line}: ${write.fault}`);
      const choice = getTarget(write, targets, { path, filled });
      if (choice.kind === "none" && isInsert(write)) this.withoutValidator.add(choice.name);
      if (choice.kind === "unknown")
        leave(isInsert(write) ? { line, problem: choice.problem } : (write.gaps[0] as Gap));
      if (choice.kind !== "found") continue;
      const { target, isOwn } = choice;
      for (const gap of [...write.gaps, ...documents.flatMap(({ gaps = [] }) => gaps)]) leave(gap);
      if (documents.length === 0) continue;
      if (target.collection === undefined && filled.length > 1)
        warn(`${file} inserts into ${listWithin(filled, 200, quoted)}, and all are checked against the one validator`);
      if (target.collection !== undefined && target.collection !== collection)
        warn(`${file} inserts into ${collection}, and is checked against the validator of ${target.collection}`);
      if (isOwn && laterValidatorLine !== undefined)
        warn(
          `${file}:${laterValidatorLine}: earlier inserts into ${collection} are checked against this validator too, though the server has taken or refused them by then`,
        );
      await (await checkingOf(target, path)).add(documents, { ...source, idScope: write.idScope });
    }
  }
}

/** Reads some files, and hands each document to the check of its own validator. */
export async function checkFiles(paths: readonly string[], options: CheckOptions): Promise<LeftOut> {
  const check = new FileCheck(options);
  for (const [index, path] of paths.entries())
    await check.file(path, (documents, share) => options.onProgress(documents, (index + share) / paths.length));
  return { unread: [...check.unread.values()], withoutValidator: [...check.withoutValidator] };
}
