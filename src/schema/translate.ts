import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/fields.js";
import { literal } from "../mongo/bson/literal.js";
import { isDocument } from "../mongo/bson/type.js";
import { MAX_BYTES } from "../mongo/bson/typed.js";
import { conjoinWithMessages } from "./error-message.js";
import type { Schema, SchemaGraph } from "./graph.js";
import { nearestName } from "./nearest-name.js";
import type { SchemaOptions } from "./options.js";
import type { SchemaProblem } from "./schema-error.js";
import { DEEPEST_LEVELS, Ruler, tooEntangled, tooLarge } from "./size.js";
import { isAnnotation, refuseUnknownKeywords, TRANSLATORS } from "./translators/index.js";
import { IMPLIED, NOTHING, RECURSIVE, type Site } from "./translators/translator.js";
import { builtInType, orNull, typeSchema } from "./translators/types.js";

/** Types that refer to one another are cut anew on each way between them, and the ways can be countless. */
const MOST_REPEATED_TRANSLATIONS = 100_000;
const LONGEST_CHAIN = 500;

/** What the option `omit` has to know of a schema as it was written. */
export interface OmissionNotes {
  /** The translated objects that are required only because some field in them is. */
  readonly implied: Set<Document>;
  /** The schema paths that references lead to. */
  readonly referredTo: Set<string>;
}

/** Translates the schemas of one graph into MongoDB's dialect. The result shares the parts that it repeats. */
export class Translation {
  readonly errors = new Map<string, SchemaProblem>();
  readonly warnings = new Map<string, SchemaProblem>();
  readonly #done = new Map<Document, Document>();
  readonly #started = new Set<Document>();
  /** The schemas that are being translated, each with its depth. */
  readonly #open = new Map<Document, number>();
  /** The schemas whose translation accepts more than they do. */
  readonly #loosened = new Set<Document>();
  readonly #targets = new Map<Document, Schema | string>();
  #losses = 0;
  readonly #ruler = new Ruler();
  /** The depth of the outermost open schema at which a recursion has been cut. */
  #outermostCut = Number.POSITIVE_INFINITY;
  #repeats = 0;

  constructor(
    protected readonly graph: SchemaGraph,
    private readonly options: SchemaOptions,
    private readonly notes?: OmissionNotes,
  ) {}

  /** Whether nothing has been dropped or cut off so far. */
  get isExact(): boolean {
    return this.#losses === 0;
  }

  translate(schema: Schema): Document {
    if (typeof schema === "boolean") return schema ? {} : NOTHING;
    const done = this.#done.get(schema);
    if (done && this.#loosened.has(schema)) this.#losses++;
    if (done) return done;
    const { schemaPath } = this.graph.originOf(schema);
    const depth = this.#open.size;
    if (depth > LONGEST_CHAIN) throw tooLarge(schemaPath, "nested too deeply");
    if (this.#started.has(schema) && ++this.#repeats > MOST_REPEATED_TRANSLATIONS) throw tooEntangled(schemaPath);

    const lossesBefore = this.#losses;
    const cutOutside = this.#outermostCut;
    this.#outermostCut = Number.POSITIVE_INFINITY;
    this.#started.add(schema);
    this.#open.set(schema, depth);
    const translated = this.#translateKeywords(this.#siteOf(schema));
    this.#open.delete(schema);
    if (schema[IMPLIED]) this.notes?.implied.add(translated);
    if (this.#losses > lossesBefore) this.#loosened.add(schema);
    // A translation that was cut at a schema around it holds only for that surrounding.
    if (this.#outermostCut >= depth) this.#done.set(schema, translated);
    this.#outermostCut = Math.min(cutOutside, this.#outermostCut);

    const { bytes, levels } = this.#ruler.measure(translated);
    if (bytes > MAX_BYTES) throw tooLarge(schemaPath, "larger than 16 MB");
    if (levels > DEEPEST_LEVELS) throw tooLarge(schemaPath, "nested too deeply");
    return translated;
  }

  /** Puts a schema in the place of a reference to it. */
  protected follow(target: Schema, site: Site, keyword: string): Document {
    if (typeof target === "boolean") return this.translate(target);
    this.notes?.referredTo.add(this.graph.originOf(target).schemaPath);
    const depth = this.#open.get(target);
    if (depth === undefined) return this.translate(target);
    this.#outermostCut = Math.min(this.#outermostCut, depth);
    site.lose(keyword, RECURSIVE);
    const { type, bsonType, nullable } = target;
    const types = [bsonType ?? type, nullable === true ? "null" : []].flat().map(builtInType);
    return types.every((name) => name !== undefined) ? typeSchema(types) : {};
  }

  #siteOf(schema: Document): Site {
    const report = (problems: Map<string, SchemaProblem>, keyword: string, message: string, suggestion?: string) => {
      const schemaPath = inSchema(this.graph.originOf(schema).schemaPath, keyword);
      problems.set(`${schemaPath} ${message}`, { schemaPath, keyword, message, ...(suggestion && { suggestion }) });
    };
    const site: Site = {
      schema,
      graph: this.graph,
      options: this.options,
      follow: (keyword, target) => this.follow(target, site, keyword),
      adopt: (keyword, given) => {
        const { file, schemaPath } = this.graph.originOf(schema);
        return this.translate(this.graph.copyInto(given, file, inSchema(schemaPath, keyword)));
      },
      child: (keyword, child) => {
        // JavaScript objects can contain themselves, with no reference.
        if (isDocument(child) && this.#open.has(child)) return this.follow(child, site, keyword);
        if (isDocument(child) || typeof child === "boolean") return this.translate(child);
        site.refuse(
          keyword,
          `holds ${literal(child, 60)} where a schema belongs`,
          'write an object, such as { type: "string" }',
        );
        return {};
      },
      warn: (keyword, message, suggestion) => report(this.warnings, keyword, message, suggestion),
      lose: (keyword, message) => {
        this.#losses++;
        site.warn(keyword, message);
      },
      measured: (translate) => {
        const before = this.#losses;
        return [translate(), this.#losses === before];
      },
      refuse: (keyword, message, suggestion) => {
        this.#losses++;
        if (this.options.lossy) report(this.warnings, keyword, `${message}, and was dropped`, suggestion);
        else report(this.errors, keyword, message, suggestion);
      },
    };
    return site;
  }

  #referenced(site: Site): Document {
    const { reference } = this.graph.originOf(site.schema);
    if (reference === undefined) return {};
    const target = this.#targets.get(site.schema) ?? this.graph.target(site.schema);
    this.#targets.set(site.schema, target);
    if (typeof target !== "string") return site.follow("$ref", target);
    const name = String(reference).split("/").at(-1) ?? "";
    const meant = nearestName(name, this.graph.definitionNames(site.schema));
    const suggestion = meant
      ? `did you mean "${meant}"?`
      : "put the schema under definitions, or pass it in the definitions option";
    site.refuse("$ref", `${literal(reference, 200)} ${target}`, suggestion);
    return {};
  }

  /** Up to draft 7, the keywords beside a `$ref` are ignored. */
  #withoutIgnored(site: Site): Site {
    const { isLegacy, reference } = this.graph.originOf(site.schema);
    if (!isLegacy || reference === undefined) return site;
    const { title, description, errorMessage, nullable, ...others } = site.schema;
    for (const keyword of Object.keys(others).filter((name) => !isAnnotation(name))) {
      site.warn(
        keyword,
        "is ignored beside $ref in the draft that $schema names",
        "put the $ref under allOf to have both",
      );
    }
    return { ...site, schema: { title, description, errorMessage, nullable } };
  }

  #translateKeywords(whole: Site): Document {
    const site = this.#withoutIgnored(whole);
    const { schema } = site;
    refuseUnknownKeywords(site);
    const translators = TRANSLATORS.filter(({ keywords }) => keywords.some((keyword) => keyword in schema));
    const translated = conjoinWithMessages(site, [
      ...translators.flatMap(({ translate }) => translate(site)),
      this.#referenced(whole),
    ]);
    // With a type beside it, `nullable` adds to that type.
    const isNullable = schema.nullable === true && (schema.type ?? schema.bsonType) === undefined;
    return isNullable ? orNull(translated) : translated;
  }
}
