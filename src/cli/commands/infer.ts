import { printable } from "../../mongo/bson/literal.js";
import { asTyped, TYPED } from "../../mongo/bson/typed.js";
import { Inference } from "../../tools/evolve/infer.js";
import { readDocuments } from "../../tools/files/documents/index.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, type Progress, printJson, warn, withProgress } from "../terminal.js";

interface InferFlags extends ConnectionFlags {
  readonly collection?: string;
  readonly sample: number;
}

async function learnFiles(paths: string[], inference: Inference, progress: Progress): Promise<void> {
  for (const [index, path] of paths.entries()) {
    const onProgress = (share: number) => progress.update(inference.documents, (index + share) / paths.length);
    for await (const batch of readDocuments(path, onProgress, (text) => warn(printable(text)))) {
      for (const { document } of batch) inference.add(document);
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
      : learnFiles(paths, inference, progress),
  );
  if (inference.documents === 0)
    throw new UserError(`${namespace ?? paths.map(labelOf).join(", ")} holds no documents to infer from`);
  printJson({ $jsonSchema: inference.schema() });
  return ALL_WELL;
}
