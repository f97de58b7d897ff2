import { listWithin, quoted } from "../../mongo/bson/literal.js";
import { asTyped, TYPED } from "../../mongo/bson/typed.js";
import { Inference } from "../../tools/evolve/infer.js";
import { readDocuments } from "../../tools/files/documents/index.js";
import type { ImportFlags, ScriptWrite } from "../../tools/files/documents/located.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, type Progress, printJson, warn, withProgress } from "../terminal.js";

interface InferFlags extends ConnectionFlags, ImportFlags {
  readonly collection?: string;
  readonly sample: number;
}

/** A document with a value that needs running is left out, as that value's type is not known. */
function learnScript(writes: readonly ScriptWrite[], label: string, inference: Inference): void {
  const filled = new Set(writes.flatMap(({ collection, documents }) => (documents.length > 0 && collection) || []));
  if (filled.size > 1)
    warn(`${label} inserts into ${listWithin([...filled], 200, quoted)}, and one validator is inferred for them all`);
  for (const { documents, gaps } of writes) {
    for (const { line, problem } of gaps) warn(`${label}:${line}: left out, as ${problem}`);
    for (const { document, gaps: [gap] = [] } of documents) {
      if (gap) warn(`${label}:${gap.line}: this document is left out, as ${gap.problem}`);
      else inference.add(document);
    }
  }
}

async function learnFiles(paths: string[], flags: InferFlags, inference: Inference, progress: Progress): Promise<void> {
  for (const [index, path] of paths.entries()) {
    const batches = readDocuments(path, {
      flags,
      warn,
      onProgress: (share) => progress.update(inference.documents, (index + share) / paths.length),
      onScript: (writes) => learnScript(writes, labelOf(path), inference),
    });
    for await (const batch of batches) {
      for (const { document, fault } of batch) if (!fault) inference.add(document);
    }
  }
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
  await withProgress("documents", (progress) =>
    paths.length === 0
      ? learnSample(namespace as string, flags, inference, progress)
      : learnFiles(paths, flags, inference, progress),
  );
  if (inference.documents === 0)
    throw new UserError(`${namespace ?? paths.map(labelOf).join(", ")} holds no documents to infer from`);
  printJson({ $jsonSchema: inference.schema() });
  return ALL_WELL;
}
