import { isRegExp } from "node:util/types";
import type { Document } from "mongodb";
import { literal } from "../../mongo/bson/literal.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";
import * as parts from "./parts.js";
import { withPattern } from "./patterns.js";

/** Mongoose's own messages, which say no more than ours. */
const BUILT_IN_MESSAGE = /^(?:Path `\{PATH\}`|`\{VALUE\}` is not a valid enum|Validator failed for path)/;

/**
 * Later releases wrap every `maxlength` message in a function that shortens the value. Given no values to fill in, it
 * returns the text inside. Only Mongoose's formatting of a text lists the values, which tells it from an author's function.
 */
function unwrapped(wrapper: (values: object) => unknown): unknown {
  let isText = false;
  const ownKeys = () => {
    isText = true;
    return [];
  };
  try {
    const text = wrapper(new Proxy({}, { ownKeys }));
    return isText ? text : wrapper;
  } catch {
    return wrapper;
  }
}

/** The message as it was given to Mongoose: a text, or the author's function. */
function writtenMessage({ type, message }: Document): unknown {
  const isWrapper = type === "maxlength" && typeof message === "function" && /\.formatMessage\(/.test(String(message));
  return isWrapper ? unwrapped(message) : message;
}

/** A custom message, with its placeholders filled in or turned into ours. We have none for a text's length. */
export function messageOf(validator: Document, path: string): string | undefined {
  const message = writtenMessage(validator);
  if (typeof message !== "string" || BUILT_IN_MESSAGE.test(message) || message.includes("{LENGTH}")) return undefined;
  const known = new Map(Object.entries({ ...validator, path }).map(([name, value]) => [name.toUpperCase(), value]));
  return message.replace(/\{([A-Z]+)\}/g, (placeholder, name) => {
    if (name === "VALUE") return `\${0}`;
    return known.has(name) ? String(known.get(name)) : placeholder;
  });
}

/** The validator of `required`, unless a function decides whether it applies. */
export function requirementOf({ validators, originalRequiredValue }: Document): Document | undefined {
  return typeof originalRequiredValue === "function"
    ? undefined
    : validators.find(({ type }: Document) => type === "required");
}

const unusable = (schema: Document, name: string, operand: unknown): Document =>
  parts.without(
    schema,
    name,
    typeof operand === "function"
      ? parts.FUNCTION
      : `is ${literal(operand, 60)}, which makes no rule, so it is not checked`,
  );

/** Mongoose compares with whatever it was given, so JavaScript makes a number of `"5"`. */
const asNumber = (limit: unknown): number => (typeof limit === "symbol" ? Number.NaN : Number(limit));

function withBound(schema: Document, validator: Document, message?: string): Document {
  const name: string = validator.type;
  const given: unknown = validator[name];
  const keyword = name === "min" ? "minimum" : "maximum";
  if (schema.bsonType === "date" || typeof given === "bigint") return parts.withBound(schema, keyword, given, message);
  const limit = asNumber(given);
  if (limit === (name === "min" ? -Infinity : Infinity)) return schema;
  return Number.isFinite(limit) ? parts.withBound(schema, keyword, limit, message) : unusable(schema, name, given);
}

function withLeastLength(schema: Document, given: unknown, message?: string): Document {
  const least = Math.max(Math.ceil(asNumber(given)), 0);
  return least <= MAX_BYTES ? parts.withLeastUnits(schema, least, message) : unusable(schema, "minlength", given);
}

function withMostLength(schema: Document, given: unknown, message?: string): Document {
  const most = Math.floor(asNumber(given));
  if (most > MAX_BYTES) return schema;
  return most >= 0 ? parts.withRule(schema, { maxLength: most }, message) : unusable(schema, "maxlength", given);
}

function withValidator(schema: Document, validator: Document, type: Document): Document {
  const message = messageOf(validator, type.path);
  switch (validator.type) {
    case "required":
      return requirementOf(type) ? schema : parts.without(schema, "required", parts.FUNCTION);
    case "allowNull":
      return schema;
    case "min":
    case "max":
      return withBound(schema, validator, message);
    case "minlength":
      return withLeastLength(schema, validator.minlength, message);
    case "maxlength":
      return withMostLength(schema, validator.maxlength, message);
    case "enum":
      if (!Array.isArray(validator.enumValues)) return unusable(schema, "enum", validator.enumValues);
      return parts.withRule(schema, { enum: validator.enumValues.map(parts.asStored) }, message);
    case "regexp": {
      if (!isRegExp(validator.regexp)) return unusable(schema, "match", validator.regexp);
      const { source, flags } = validator.regexp;
      // `match` passes the empty string, which only `required` refuses.
      const needsAllowance = !requirementOf(type) && !new RegExp(source, flags).test("");
      const emptyText = flags.includes("m") ? "(?<![^])(?![^])" : "^$";
      return withPattern(schema, { source: needsAllowance ? `${emptyText}|${source}` : source, flags }, message);
    }
    default:
      return parts.without(schema, "validate", parts.FUNCTION);
  }
}

/** What `required` asks of a value that is there. An application can change that, so the type is asked. */
function withRequirement(schema: Document, type: Document, message: string | undefined): Document {
  if (schema.bsonType === "string" && !type.checkRequired("") && !schema.enum && !(schema.minLength >= 1))
    return parts.withRule(schema, { minLength: 1 }, message);
  if (type.instance === "Buffer") return parts.withRule(schema, { not: { enum: [Buffer.alloc(0)] } }, message);
  return schema;
}

/** Adds the validators of a Mongoose `SchemaType` to the schema of its type, and null where Mongoose stores it. */
export function withValidators(bare: Document, type: Document): Document {
  const validators: Document[] = type.validators;
  let schema = validators.reduce((sofar, validator) => withValidator(sofar, validator, type), bare);
  for (const validator of validators) {
    if (typeof writtenMessage(validator) === "function" && validator.type !== "user defined")
      schema = parts.without(schema, validator.type, "has a function for its message, so ours is shown in its place");
  }
  const requirement = requirementOf(type);
  if (requirement) schema = withRequirement(schema, type, messageOf(requirement, type.path));
  const refusesNull = requirement !== undefined || type.allowNullValidator !== undefined;
  if (!refusesNull) return parts.optional(parts.nullable(schema));
  const notNull = schema.bsonType === undefined ? parts.withRule(schema, { not: { bsonType: "null" } }) : schema;
  return parts.optional(notNull, requirement === undefined);
}
