import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import { IMPLIED } from "../translators/translator.js";
import { withHookWarnings } from "./mongoose-hooks.js";
import { messageOf, requirementOf, withValidators } from "./mongoose-validators.js";
import * as parts from "./parts.js";

type Read = (schema: Document) => Document;
type Field = [name: string, schema: Document];

const TYPES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    String: "string",
    Number: "number",
    Int32: "int",
    Double: "double",
    BigInt: "long",
    Decimal128: "decimal",
    Boolean: "bool",
    Date: "date",
    ObjectId: "objectId",
    ObjectID: "objectId",
    Buffer: "binData",
    UUID: "binData",
  }),
);

/** The type of an array's items or of a map's values. Mongoose has a method for it only from 8.7. */
const innerTypeOf = (type: Document): Document | undefined =>
  type.getEmbeddedSchemaType?.() ?? type.$__schemaType ?? type.$embeddedSchemaType ?? type.caster;

function bareSchemaOf(type: Document, read: Read): Document {
  if (type.options?.encrypt) return parts.unchecked("encrypt", "is stored as ciphertext, so nothing of it is checked");
  if (type.$isMongooseDocumentArray) return { bsonType: "array", items: elementOf(type, read) };
  if (type.instance === "Embedded") return read(type.schema);
  if (type.instance === "Array" && innerTypeOf(type)?.instance === "Map")
    return parts.without(
      { bsonType: "array" },
      "items",
      "are maps, whose values Mongoose does not validate, so nor does this",
    );
  if (type.instance === "Array") return { bsonType: "array", items: schemaOf(innerTypeOf(type), read) };
  if (type.instance === "Map") return parts.objectOf([], schemaOf(innerTypeOf(type), read));
  if (type.instance === "Union") return parts.union(type.schemaTypes.map((one: Document) => bareSchemaOf(one, read)));
  if (type.instance === "Mixed") return {};
  const bsonType = TYPES.get(type.instance);
  return bsonType ? { bsonType } : parts.unchecked(type.instance ?? "type", parts.NOT_STORABLE);
}

/** The element of a document array has the array's `required`, unless it has one of its own. */
function elementOf(array: Document, read: Read): Document {
  const element = innerTypeOf(array);
  return withValidators(read(array.schema), { validators: [], ...element });
}

function schemaOf(type: Document | undefined, read: Read): Document {
  if (!type) return {};
  const bare = bareSchemaOf(type, read);
  const schema = type.options?.encrypt ? bare : withValidators(bare, type);
  const { title, description } = type.options ?? {};
  const texts = Object.entries({ title, description }).filter(([, text]) => typeof text === "string");
  return { ...schema, ...Object.fromEntries(texts) };
}

/** With `minimize`, Mongoose checks that an object is there and then leaves it out if it is empty. */
function mayVanish(type: Document, schema: Document, owner: Document): boolean {
  if (!owner.options.minimize) return false;
  if (type.instance !== "Embedded") return type.instance === "Mixed";
  return type.schema.options.minimize && !type.schema.paths._id?.defaultValue && !(schema.required?.length > 0);
}

function fieldOf(type: Document, owner: Document, read: Read): Document {
  const schema = schemaOf(type, read);
  if (parts.isOptional(schema) || !mayVanish(type, schema, owner)) return schema;
  const cause = type.instance === "Mixed" ? "the path is Mixed, and " : "";
  const problem = `is not enforced, as ${cause}minimize leaves out an empty object`;
  return parts.without(parts.optional(schema), "required", problem);
}

function objectOf(fields: readonly Field[], messages: Document, isClosed: boolean): Document {
  const object = parts.objectOf(fields, isClosed ? false : undefined);
  return Object.keys(messages).length > 0 ? { ...object, errorMessage: { required: messages } } : object;
}

/** The paths under one prefix, as an object. Mongoose lists `a.b` where the stored document has `b` inside `a`. */
function nested(types: readonly Document[], depth: number, owner: Document, read: Read): Document {
  const groups = new Map<string, Document[]>();
  for (const type of types) {
    const name = type.path.split(".")[depth];
    groups.set(name, [...(groups.get(name) ?? []), type]);
  }
  const messages: Document = {};
  const fields = [...groups].map(([name, group]): Field => {
    const own = group.find(({ path }) => path.split(".").length === depth + 1);
    if (!own) {
      const inner = nested(group, depth + 1, owner, read);
      return [name, inner.required.length > 0 ? { ...inner, [IMPLIED]: true } : parts.orUndefined(inner)];
    }
    const message = messageOf(requirementOf(own) ?? {}, own.path);
    if (message !== undefined) messages[name] = message;
    return [name, fieldOf(own, owner, read)];
  });
  return objectOf(fields, messages, owner.options.strict === "throw");
}

/** A discriminator is added to its model at once, and to a bare schema only when that is compiled. */
function discriminatorsOf(schema: Document): [tag: unknown, schema: Document][] {
  const declared = [...(schema._applyDiscriminators ?? [])].map(([name, given]): [unknown, Document] => [
    given.options?.value ?? name,
    given.schema ?? given,
  ]);
  const compiled = Object.values<Document>(schema.discriminators ?? {}).map((child): [unknown, Document] => [
    child.discriminatorMapping.value,
    child,
  ]);
  return [...new Map([...declared, ...compiled])];
}

const pathsOf = (schema: Document): Document[] =>
  Object.values<Document>(schema.paths).filter(({ path }) => !path.includes("$*"));

function withField(object: Document, name: string, schema: Document): Document {
  return { ...object, properties: { ...object.properties, [name]: schema } };
}

/** What all the variants have alike stands once. The rest applies by the tag, and the base to any other tag. */
function withDiscriminators(base: Document, key: string, variants: [unknown, Document][]): Document {
  const isShared = (name: string) =>
    variants.every(([, { properties }]) => isDeepStrictEqual(properties[name], base.properties[name]));
  const shared = Object.keys(base.properties).filter(isShared);
  const restOf = ({ bsonType: _type, properties, required, ...rest }: Document) => {
    // A closed variant still has to name the shared fields.
    const named = rest.additionalProperties === false ? shared.map((name) => [name, {}]) : [];
    const own = Object.entries(properties).filter(([name]) => !shared.includes(name));
    const ownRequired = required.filter((name: string) => !shared.includes(name));
    return { ...rest, properties: Object.fromEntries([...named, ...own]), required: ownRequired };
  };
  const when = (tags: unknown[]) => ({ required: [key], properties: { [key]: { enum: tags } } });
  const isBaseShared = shared.length === Object.keys(base.properties).length && base.additionalProperties !== false;
  return {
    bsonType: "object",
    required: base.required.filter((name: string) => shared.includes(name)),
    properties: Object.fromEntries(shared.map((name) => [name, base.properties[name]])),
    ...(base.errorMessage && { errorMessage: base.errorMessage }),
    allOf: [
      ...variants.map(([tag, variant]) => ({ if: when([tag]), then: restOf(variant) })),
      ...(isBaseShared ? [] : [{ if: when(variants.map(([tag]) => tag)), else: restOf(base) }]),
    ],
  };
}

function readSchema(schema: Document, read: Read, isRoot: boolean): Document {
  const { versionKey, discriminatorKey } = schema.options;
  const variants = discriminatorsOf(schema);
  const objectFor = (child: Document) => {
    const types = new Map([...pathsOf(schema), ...pathsOf(child)].map((type) => [type.path, type]));
    let object = nested([...types.values()], 0, schema, read);
    // A schema gets its version key only when a model is made of it.
    if (isRoot && versionKey && !types.has(versionKey) && !versionKey.includes("."))
      object = withField(object, versionKey, parts.orUndefined({ bsonType: "number" }));
    return variants.length > 0 ? withField(object, discriminatorKey, {}) : object;
  };
  if (variants.length === 0) return withHookWarnings(objectFor(schema), [schema]);
  const base = objectFor(schema);
  const children = variants.map(([tag, child]): [typeof tag, Document] => [tag, objectFor(child)]);
  const family = withDiscriminators(base, discriminatorKey, children);
  return withHookWarnings(family, [schema, ...variants.map(([, child]) => child)]);
}

/** A discriminator's model shares its collection with its base, so the validator is the whole family's. */
export function fromMongoose(given: Document): Document {
  const model = given.baseModelName ? given.db.model(given.baseModelName) : given;
  const root: Document = model.instanceOfSchema ? model : model.schema;
  const read = parts.cuttingRecursion<Document>(
    (schema, inner) => readSchema(schema, inner, false),
    () => ({ bsonType: "object" }),
  );
  const schema = readSchema(root, read, true);
  const id: Document | undefined = schema.properties?._id;
  if (id?.bsonType === undefined) return schema;
  // Every stored document has an `_id`, and the driver replaces a null one.
  const bsonType = [id.bsonType].flat().find((name) => name !== "null");
  const required = bsonType === "objectId" ? schema.required : [...new Set(["_id", ...schema.required])];
  return { ...withField(schema, "_id", { ...id, bsonType }), required };
}
