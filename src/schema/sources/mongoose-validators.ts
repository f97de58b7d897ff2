import type { Document } from "mongodb";
import * as parts from "./parts.js";
import { withPattern } from "./patterns.js";

/** Mongoose's own messages, which say no more than ours. */
const BUILT_IN_MESSAGE = /^(?:Path `\{PATH\}`|`\{VALUE\}` is not a valid enum|Validator failed for path)/;

/** A custom message, with its placeholders filled in or turned into ours. */
export function messageOf(validator: Document, path: string): string | undefined {
  const { message } = validator;
  if (typeof message !== "string" || BUILT_IN_MESSAGE.test(message)) return undefined;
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

function withValidator(schema: Document, validator: Document, type: Document): Document {
  const message = messageOf(validator, type.path);
  switch (validator.type) {
    case "required":
      return requirementOf(type) ? schema : parts.without(schema, "required", parts.FUNCTION);
    case "allowNull":
      return schema;
    case "min":
      return parts.withBound(schema, "minimum", validator.min, message);
    case "max":
      return parts.withBound(schema, "maximum", validator.max, message);
    case "minlength":
      return parts.withLeastUnits(schema, validator.minlength, message);
    case "maxlength":
      return parts.withRule(schema, { maxLength: validator.maxlength }, message);
    case "enum":
      return parts.withRule(schema, { enum: validator.enumValues }, message);
    case "regexp": {
      const { source, flags } = validator.regexp;
      // `match` passes the empty string, which only `required` refuses.
      const needsAllowance = !requirementOf(type) && !new RegExp(source, flags).test("");
      return withPattern(schema, { source: needsAllowance ? `^$|${source}` : source, flags }, message);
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
  for (const { type: name, message } of validators) {
    if (typeof message === "function" && name !== "user defined")
      schema = parts.without(schema, name, "has a function for its message, so ours is shown in its place");
  }
  const requirement = requirementOf(type);
  if (requirement) schema = withRequirement(schema, type, messageOf(requirement, type.path));
  const refusesNull = requirement !== undefined || type.allowNullValidator !== undefined;
  if (!refusesNull) return parts.optional(parts.nullable(schema));
  const notNull = schema.bsonType === undefined ? parts.withRule(schema, { not: { bsonType: "null" } }) : schema;
  return parts.optional(notNull, requirement === undefined);
}
