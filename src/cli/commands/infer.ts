import { listWithin, quoted } from "../../mongo/bson/literal.js";
import { asTyped, TYPED } from "../../mongo/bson/typed.js";
import { Inference } from "../../tools/evolve/infer.js";
import { readDocuments } from "../../tools/files/documents/index.js";
import type { ImportFlags, ScriptWrite } from "../../tools/files/documents/located.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, NOT_ALL_CHECKED, type Progress, printJson, warn, withProgress } from "../terminal.js";

interface InferFlags extends ConnectionFlags, ImportFlags {
  readonly collection?: string;
  readonly sample: number;
}

/** A document with a value that needs running is left out, as that value's type is not known. Tells whether all were read. */
function learnScript(writes: readonly ScriptWrite[], label: string, inference: Inference): boolean {
  let isWhole = true;
  const filled = new Set(writes.flatMap(({ collection, documents }) => (documents.length > 0 && collection) || []));
  if (filled.size > 1)
    warn(`${label} inserts into ${listWithin([...filled], 200, quoted)}, and one validator is inferred for them all`);
  for (const { documents, gaps } of writes) {
    if (gaps.length > 0 || documents.some((one) => one.gaps?.length)) isWhole = false;
    for (const { line, problem } of gaps) warn(`${label}:${line}: left out, as ${problem}`);
    for (const { document, gaps: [gap] = [] } of documents) {
      if (gap) warn(`${label}:${gap.line}: this document is left out, as ${gap.problem}`);
      else inference.add(document);
    }
  }
  return isWhole;
}

/** Tells whether every document was read. */
async function learnFiles(paths: string[], flags: InferFlags, inference: Inference, progress: Progress) {
  let isWhole = true;
  for (const [index, path] of paths.entries()) {
    const batches = readDocuments(path, {
      flags,
      warn,
      remark: warn,
      onProgress: (share) => progress.update(inference.documents, (index + share) / paths.length),
      onScript: (writes) => {
        if (!learnScript(writes, labelOf(path), inference)) isWhole = false;
      },
    });
    for await (const batch of batches) {
      for (const { document, fault } of batch) {
        if (fault) isWhole = false;
        else inference.add(document);
      }
    }
  }
  return isWhole;
}

function learnSample(namespace: string, flags: InferFlags, inference: Inference, progress: Progress): Promise<void> {
  return withCollection(namespace, flags, async (collection) => {
    await existingRules(collection);
    for await (const document of collection.aggregate([{ $sample: { size: flags.sample } }], {
      ...TYPED,
      allowDiskUse: true,
    })) {
      inference.add(asTyped(document));
      progress.update(inference.documents, inference.documents / flags.sample);
    }
    if (inference.documents === flags.sample)
      warn(`inferred from a sample of ${flags.sample}; audit the collection to try it on the rest`);
  });
}

export async function infer(paths: string[], flags: InferFlags): Promise<number> {
  const { collection: namespace } = flags;
  if ((paths.length === 0) === (namespace === undefined))
    throw new UserError("name one source: FILES or --collection DB.COLLECTION");
  const inference = new Inference();
  const isWhole = await withProgress("documents", async (progress) => {
    if (namespace === undefined) return learnFiles(paths, flags, inference, progress);
    await learnSample(namespace, flags, inference, progress);
    return true;
  });
  if (inference.documents === 0)
    throw new UserError(`${namespace ?? paths.map(labelOf).join(", ")} holds no documents to infer from`);
  printJson({ $jsonSchema: inference.schema() });
  return isWhole ? ALL_WELL : NOT_ALL_CHECKED;
}
