import type { Document } from "mongodb";
import { isPlain } from "../../mongo/bson/plain.js";
import * as parts from "./parts.js";
import { withPattern } from "./patterns.js";
import { withChecks } from "./zod-checks.js";
import { withMissingMessages, withTypeMessage } from "./zod-messages.js";

// Zod's own JSON Schema leaves out refinements and a pattern's flags without a word, and Zod Mini has none. So this
// reads `_zod.def`, which Zod documents for the authors of libraries.

type Read = (node: Document) => Document;

const TYPES: Readonly<Record<string, Document>> = {
  ...parts.SCALARS,
  success: { bsonType: "bool" },
  undefined: parts.optional({ bsonType: "null" }),
  void: parts.optional({ bsonType: "null" }),
  any: parts.ANYTHING,
  unknown: parts.ANYTHING,
  transform: parts.unchecked("transform", parts.UNKNOWN_RESULT),
  catch: parts.unchecked("catch", "gives a value that need keep no rule, so nothing of it is checked"),
};

const defOf = (node: Document): Document => node._zod.def;

function readObject({ shape, catchall }: Document, read: Read): Document {
  const fields = Object.entries<Document>(shape).map(([name, field]): [string, Document] => [name, read(field)]);
  if (!catchall || defOf(catchall).type === "unknown") return parts.objectOf(fields);
  return parts.objectOf(fields, defOf(catchall).type === "never" ? false : read(catchall));
}

function readRecord({ keyType, valueType, mode, partial }: Document, read: Read): Document {
  if (mode === "loose") return parts.without({ bsonType: "object" }, "looseRecord", parts.NO_KEYWORD);
  const names: Set<unknown> | undefined = partial ? undefined : keyType._zod.values;
  const value = read(valueType);
  if (!names) return parts.recordOf(read(keyType), value);
  return parts.objectOf(
    [...names].map((name) => [String(name), value]),
    false,
  );
}

/** Zod does not check a default, so `z.email().default("")` stores what its rules refuse. */
function readDefault({ innerType, defaultValue }: Document, read: Read): Document {
  const schema = read(innerType);
  const result = innerType["~standard"].validate(defaultValue);
  Promise.resolve(result).catch(() => {});
  const isException = result.issues !== undefined && isPlain({ defaultValue });
  return parts.optional(isException ? parts.union([schema, parts.oneOfValues([defaultValue])]) : schema);
}

function readPipe(def: Document, read: Read): Document {
  const output = read(def.out);
  const isPreprocess = defOf(def.in).type === "transform";
  if (isPreprocess || defOf(def.out).type === "transform") return output;
  // The input is stored as it came only where no step changes it.
  const isUnchanged =
    !def.transform && defOf(def.in).type === defOf(def.out).type && !defOf(def.out).checks?.some(changes);
  if (isUnchanged && Object.hasOwn(TYPES, defOf(def.in).type)) return parts.intersection([read(def.in), output]);
  const hasRules = defOf(def.in).checks?.length > 0 || defOf(def.in).check !== undefined;
  return hasRules ? parts.without(output, "pipe", "has rules for its input, which is not what is stored") : output;
}

const changes = (check: Document) => defOf(check).check === "overwrite";

/** An enum of TypeScript also maps its numbers back to their names, so Zod's own list is the one to take. */
const valuesOf = (node: Document): unknown[] => [...node._zod.values];

function readType(node: Document, read: Read): Document {
  const def = defOf(node);
  switch (def.type) {
    case "object":
      return withMissingMessages(readObject(def, read), def.shape);
    case "array":
      return { bsonType: "array", items: read(def.element) };
    case "tuple":
      return parts.tupleOf(def.items.map(read), def.rest ? read(def.rest) : false);
    case "record":
      return readRecord(def, read);
    case "map":
      return parts.recordOf(read(def.keyType), read(def.valueType));
    case "union":
      return parts.union(def.options.map(read), def.inclusive === false && !def.discriminator ? "oneOf" : "anyOf");
    case "intersection":
      return parts.intersection([read(def.left), read(def.right)]);
    case "enum":
    case "literal":
      return parts.oneOfValues(valuesOf(node));
    case "template_literal":
      return withPattern({ bsonType: "string" }, node._zod.pattern);
    case "optional":
      return node._zod.traits.has("$ZodExactOptional")
        ? parts.optional(read(def.innerType))
        : parts.orUndefined(read(def.innerType));
    case "nullable":
      return parts.nullable(read(def.innerType));
    case "nonoptional":
      return parts.optional(
        read(defOf(def.innerType).type === "optional" ? defOf(def.innerType).innerType : def.innerType),
        false,
      );
    case "default":
      return readDefault(def, read);
    case "prefault":
      return parts.optional(read(def.innerType));
    case "readonly":
      return read(def.innerType);
    case "lazy":
      return read(node._zod.innerType);
    case "pipe":
      return readPipe(def, read);
    case "custom":
      return node._zod.bag.Class ? parts.instanceOf(node._zod.bag.Class) : parts.unchecked("custom", parts.FUNCTION);
    default:
      return TYPES[def.type] ?? parts.unchecked(def.type, parts.NOT_STORABLE);
  }
}

const metadataOf = (node: Document): unknown =>
  node.meta?.() ?? (globalThis as Document).__zod_globalRegistry?.get(node);

function bareType(node: Document): Document {
  const { type } = defOf(node);
  return type === "object" || type === "array" ? { bsonType: type } : parts.ANYTHING;
}

export function fromZod(root: Document): Document {
  const read = (node: Document, inner: Read) => {
    const schema = withTypeMessage(withChecks(readType(node, inner), node), defOf(node));
    return parts.withMetadata(schema, metadataOf(node));
  };
  return parts.cuttingRecursion(read, bareType)(root);
}
