import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { asSent, type SendOptions } from "../../mongo/bson/typed.js";
import { rejectBadOptions } from "../../schema/options.js";
import { readLimit } from "../../util/read-limit.js";
import { buildSchema } from "./build-schema.js";
import { judgeShape } from "./findings.js";
import { isValidThreshold, MOST_OUTLIERS } from "./rarity.js";
import { DEFAULT_MAX_FIELDS, Shapes } from "./shapes.js";

/** Options of `inferSchema`. */
export interface InferOptions extends SendOptions {
  /** An object with more distinct names than this is taken for a map, whose names are data. Default: 200. */
  maxFields?: number;
  /**
   * A percentage from 0 to 50. A type, an absence or an enum's member that is met less often is left out of the schema.
   * With this option, text with a few, often repeated values becomes an `enum`. 0 finds enums and leaves nothing out.
   *
   * - The number types count as one, and the commonest type always stays.
   * - A type's share is of the values other than null, and an absence's is of the objects that could have the field.
   * - Beside another type, a marker of nothing such as `""` or `"n/a"` counts as an absence, and not as text.
   * - An enum has 2 to 20 members of up to three words, from at least 30 documents. There is none for a secret, for
   *   numbers, dates or addresses held as text, or under a name such as `userId`, `lastName` or `comment`.
   */
  outliers?: number;
}

/**
 * A `$jsonSchema` for the documents given, as the driver would send them: types, required fields and shapes. Without
 * `outliers`, it accepts them all. Their order makes no difference.
 */
export async function inferSchema(
  documents: Iterable<object> | AsyncIterable<object>,
  options: InferOptions = {},
): Promise<Document> {
  rejectBadOptions("inferSchema", options, ["maxFields", "outliers", "ignoreUndefined", "serializeFunctions"]);
  const { outliers } = options;
  if (outliers !== undefined && !isValidThreshold(outliers))
    throw new TypeError(`mongo-why: outliers must be a percentage from 0 to ${MOST_OUTLIERS}`);
  const maxFields = readLimit("maxFields", options.maxFields, DEFAULT_MAX_FIELDS, 1);
  const shapes = new Shapes({ maxFields, countsTexts: outliers !== undefined });
  for await (const document of documents) {
    if (!isDocument(document))
      throw new TypeError(`mongo-why: inferSchema takes documents, and item ${shapes.documents} is none`);
    shapes.add(asSent(document, options));
  }
  return buildSchema(judgeShape(shapes.finish(), outliers ?? 0));
}
