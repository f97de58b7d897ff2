import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { conjoin } from "./conjoin.js";
import { requiresId, SAME_VALUE } from "./driver-id.js";
import { mapChildren } from "./positions.js";
import type { SchemaProblem } from "./schema-error.js";
import { exactly } from "./translators/property-names.js";

// A document's `enum` and `minProperties` name no field, and yet the driver's `_id` changes their verdict.

const OBJECT_ID = { bsonType: "objectId" };

/** Matches just this document with an ObjectId added. Patterns, unlike `properties`, take a name with a dot as it is. */
function withAddedId(document: Document): Document {
  const fields = Object.entries(document).filter(([name]) => name !== "_id");
  return {
    bsonType: "object",
    required: ["_id"],
    minProperties: fields.length + 1,
    properties: { _id: OBJECT_ID },
    patternProperties: Object.fromEntries(fields.map(([name, value]) => [exactly(name), { enum: [value] }])),
    additionalProperties: false,
  };
}

function widenEnum(schema: Document): Document {
  const { enum: values = [], ...others } = schema;
  const withoutId = values.filter((value: unknown) => isDocument(value) && (value._id ?? null) === null);
  if (withoutId.length === 0) return schema;
  return conjoin([others, { anyOf: [{ enum: values }, ...withoutId.map(withAddedId)] }]);
}

const whereIdIs = (schema: Document, rule: Document) => conjoin([schema, { dependencies: { _id: rule } }]);

/**
 * Adjusts those rules in a translated schema, and adds to `warnings` where no exact form exists. `mayBeNegated`: a
 * document can be refused for matching this schema.
 */
export function discountDriverId(
  schema: Document,
  schemaPath: string,
  warnings: SchemaProblem[],
  mayBeNegated: boolean,
): Document {
  if (requiresId(schema)) return schema;
  const result = widenEnum(
    mapChildren(schema, (child, steps) => {
      const keyword = String(steps[0]);
      if (!SAME_VALUE.test(keyword)) return child;
      const negates = keyword === "not" || keyword === "oneOf";
      return discountDriverId(child, inSchema(schemaPath, ...steps), warnings, mayBeNegated || negates);
    }),
  );
  const least = Number(schema.minProperties ?? 0);
  if (least === 0) return result;
  const oneMore = { minProperties: least + 1 };
  const takesNoId = schema.additionalProperties === false && !schema.properties?._id && !schema.patternProperties;
  if (takesNoId) return whereIdIs(result, oneMore);
  warnings.push({
    schemaPath: inSchema(schemaPath, "minProperties"),
    keyword: "minProperties",
    message: `cannot tell the driver's _id from your own, and so counts ${mayBeNegated ? "no ObjectId there" : "both"}`,
    suggestion: "list _id under required, and count it",
  });
  const hasOwnId = { required: ["_id"], properties: { _id: { not: OBJECT_ID } } };
  return mayBeNegated ? whereIdIs(result, { anyOf: [oneMore, hasOwnId] }) : result;
}
