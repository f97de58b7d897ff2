import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { admitDriverId, discountDriverId } from "./driver-id.js";
import type { Schema } from "./graph.js";
import { longTextWarnings } from "./long-text.js";
import { Omission } from "./omit/omission.js";
import type { Conversion, SchemaOptions } from "./options.js";
import { mendPattern } from "./portable-pattern.js";
import { jsonSchemasOf, mapJsonSchemas } from "./positions.js";
import { References } from "./references.js";
import type { SchemaFileReader } from "./refs/files.js";
import type { Side } from "./refs/schema-source.js";
import { SchemaError, type SchemaProblem } from "./schema-error.js";
import { isReady, type TakesPattern } from "./server-grammar.js";
import { tooLarge } from "./size.js";
import { commentWith, extractMessages, type MessagesByPlace } from "./stored-messages.js";
import type { Translation } from "./translate.js";
import { NOT_NEGATABLE, NOTHING } from "./translators/translator.js";

/** A schema can be nested deeply enough to overflow the stack before it is measured. */
export function withinStack<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof RangeError && /call stack/.test(error.message) ? tooLarge("#", "nested too deeply") : error;
  }
}

export function referencesOf(schema: unknown, schemaPath: string, options: SchemaOptions, side: Side): References {
  if (isDocument(schema) || typeof schema === "boolean")
    return withinStack(() => new References(schema as Schema, schemaPath, options, side));
  throw new SchemaError([
    { schemaPath, keyword: "$jsonSchema", message: "is not a schema", suggestion: "it must be an object" },
  ]);
}

/** With no server to ask, a pattern is kept where our own matcher reads it, which is as PCRE does. */
export const takenByPcre: TakesPattern = (pattern) => mendPattern(pattern) === pattern;

const isNegated = (schemaPath: string) => schemaPath.split("/$nor/").length % 2 === 0;

/** The conversion of each `$jsonSchema` in a validator, wherever it sits. */
export class ValidatorConversion {
  readonly #references = new Map<string, References>();

  /** With `keepReady`, a schema that the server takes is not touched, and a validator of such schemas not even copied. */
  constructor(
    private readonly validator: Document,
    private readonly options: SchemaOptions,
    keepReady?: TakesPattern,
  ) {
    for (const [schema, schemaPath] of jsonSchemasOf(validator)) {
      if (!keepReady || !withinStack(() => isReady(schema, keepReady)))
        this.#references.set(schemaPath, referencesOf(schema, schemaPath, options, "mongodb"));
    }
  }

  async withFiles(read?: SchemaFileReader): Promise<Conversion> {
    for (const references of this.#references.values()) await references.withFiles(read);
    return this.#finish();
  }

  withoutFiles(): Conversion {
    for (const references of this.#references.values()) references.withoutFiles();
    return this.#finish();
  }

  #finish(): Conversion {
    const omission = new Omission(this.options);
    const translations: Translation[] = [];
    const unchecked: SchemaProblem[] = [];
    let isChanged = false;
    const shared = mapJsonSchemas(this.validator, (schema, schemaPath) => {
      const references = this.#references.get(schemaPath);
      const translation = references && omission.translationOf(references.graph);
      if (translation) translations.push(translation);
      const translated = references && translation ? withinStack(() => translation.translate(references.root)) : schema;
      const loosened = withinStack(() => omission.applyTo(translated));
      isChanged ||= loosened !== schema;
      const isExact = loosened === translated && translation?.isExact !== false;
      // Whoever gives `_id` a BSON type has thought of the driver's.
      const isIdGiven = schema?.properties?._id?.bsonType !== undefined;
      if (isExact || !isNegated(schemaPath)) {
        if (!references || isReady(schema)) return loosened;
        if (isIdGiven) return admitDriverId(loosened, true);
        return admitDriverId(discountDriverId(loosened, schemaPath, unchecked, isNegated(schemaPath)));
      }
      const message = `${NOT_NEGATABLE}, so under $nor it is not checked at all`;
      unchecked.push({ schemaPath, keyword: "$jsonSchema", message });
      return NOTHING;
    });
    const errors = omission.stillStanding(translations.flatMap((translation) => [...translation.errors.values()]));
    if (errors.length > 0) throw new SchemaError(errors);

    const warnings = [
      ...omission.stillStanding(translations.flatMap((translation) => [...translation.warnings.values()])),
      ...unchecked,
      ...longTextWarnings(shared),
      ...omission.warnings(),
    ];
    if (!isChanged) return { output: this.validator, warnings };
    const messages: MessagesByPlace = new Map();
    const output = mapJsonSchemas(shared, (schema, schemaPath) => extractMessages(schema, schemaPath, messages));
    if (messages.size > 0) output.$comment = commentWith(output.$comment, messages);
    return { output, warnings: [...warnings, ...this.#unusedReplacements()] };
  }

  #unusedReplacements(): SchemaProblem[] {
    const graphs = [...this.#references.values()].map(({ graph }) => graph);
    return Object.keys(this.options.replace ?? {})
      .filter((name) => graphs.every((graph) => graph.unusedReplacements().includes(name)))
      .map((name) => ({
        schemaPath: `replace.${name}`,
        keyword: "replace",
        message: "names no definition that is used",
      }));
  }
}
