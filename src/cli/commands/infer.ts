import { Inference } from "../../audit/infer.js";
import { TYPED, withoutDbRefs } from "../../bson/typed.js";
import { readDocuments } from "../../files/documents/index.js";
import { labelOf } from "../../files/text.js";
import { UserError } from "../../files/user-error.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, type Progress, printJson, warn, withProgress } from "../terminal.js";

interface InferFlags extends ConnectionFlags {
  readonly collection?: string;
  readonly sample: number;
}

async function learnFile(path: string, inference: Inference, progress: Progress): Promise<void> {
  for await (const batch of readDocuments(path, (share) => progress.update(inference.documents, share))) {
    for (const { document } of batch) inference.add(document);
  }
}

function learnSample(namespace: string, flags: InferFlags, inference: Inference, progress: Progress): Promise<void> {
  return withCollection(namespace, flags, async (collection) => {
    await existingRules(collection);
    for await (const document of collection.aggregate([{ $sample: { size: flags.sample } }], {
      ...TYPED,
      allowDiskUse: true,
    })) {
      inference.add(withoutDbRefs(document));
      progress.update(inference.documents, inference.documents / flags.sample);
    }
    if (inference.documents === flags.sample)
      warn(`inferred from a sample of ${flags.sample}; audit the collection to try it on the rest`);
  });
}

export async function infer(path: string | undefined, flags: InferFlags): Promise<number> {
  const { collection: namespace } = flags;
  if ((path === undefined) === (namespace === undefined))
    throw new UserError("name one source: a FILE or --collection DB.COLLECTION");
  const inference = new Inference();
  await withProgress("documents", (progress) =>
    path === undefined
      ? learnSample(namespace as string, flags, inference, progress)
      : learnFile(path, inference, progress),
  );
  if (inference.documents === 0)
    throw new UserError(`${namespace ?? labelOf(path as string)} holds no documents to infer from`);
  printJson({ $jsonSchema: inference.schema() });
  return ALL_WELL;
}
