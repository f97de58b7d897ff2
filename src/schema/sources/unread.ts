import type { Document } from "mongodb";
import { SchemaError } from "../schema-error.js";

/** A library whose schemas we know by sight, and do not read. */
interface UnreadLibrary {
  readonly owns: (given: Document) => boolean;
  readonly message: string;
  readonly suggestion: string;
}

function hasClassValidatorRules(given: Document): boolean {
  const rules: unknown = (globalThis as Document).classValidatorMetadataStorage?.validationMetadatas;
  if (typeof given !== "function" || !rules) return false;
  // A list up to 0.13, and a map by class since.
  const classes: Document[] =
    rules instanceof Map ? [...rules.keys()] : (rules as Document[]).map(({ target }) => target);
  return classes.some((one) => one === given || Object.prototype.isPrototypeOf.call(one, given));
}

function isTypegooseClass(given: Document): boolean {
  if (typeof given !== "function" || !(given as Document).prototype) return false;
  return (Reflect as Document).hasMetadata?.("typegoose:properties", (given as Document).prototype) === true;
}

const UNREAD: readonly UnreadLibrary[] = [
  {
    owns: (given) => typeof given.safeParse === "function" && typeof given._def?.typeName === "string",
    message: "is a schema of Zod 3",
    suggestion: 'import z from "zod/v4" (in zod 3.25 and later), or pass what zod-to-json-schema makes of it',
  },
  {
    owns: (given) => typeof given.describe === "function" && (given.$_root !== undefined || given.isJoi === true),
    message: "is a schema of Joi",
    suggestion: "pass the JSON Schema that joi-to-json makes of it",
  },
  {
    owns: (given) => given.__isYupSchema__ === true,
    message: "is a schema of Yup",
    suggestion: "pass the JSON Schema that @sodaru/yup-to-json-schema makes of it",
  },
  {
    owns: isTypegooseClass,
    message: "is a class of Typegoose",
    suggestion: "pass or export what getModelForClass makes of it",
  },
  {
    owns: hasClassValidatorRules,
    message: "is a class with the rules of class-validator",
    suggestion: "pass the JSON Schema that class-validator-jsonschema makes of it",
  },
];

export const unreadLibraryOf = (given: Document): UnreadLibrary | undefined => UNREAD.find(({ owns }) => owns(given));

export function refuseUnread(given: Document): never {
  const { message, suggestion } = unreadLibraryOf(given) as UnreadLibrary;
  throw new SchemaError([{ schemaPath: "#", keyword: "$jsonSchema", message, suggestion }]);
}
