import type { Document } from "mongodb";
import { allowedTypes } from "../../../check/keywords/types.js";
import { equalityKey } from "../../../mongo/bson/compare.js";
import { isNotANumber, toNumber } from "../../../mongo/bson/numbers.js";

/** One rule about a value. A rule for another type of value holds, as in JSON Schema. */
export type ValueRule =
  | { readonly kind: "type"; readonly types: readonly string[] }
  | { readonly kind: "enum"; readonly values: readonly unknown[] }
  | { readonly kind: "bound"; readonly limit: unknown; readonly side: 1 | -1; readonly exclusive: boolean }
  | { readonly kind: "multipleOf"; readonly divisor: unknown }
  | { readonly kind: "size"; readonly of: "string" | "array" | "object"; readonly least: number; readonly most: number }
  | { readonly kind: "pattern"; readonly source: string }
  | { readonly kind: "unique" }
  /** For the items from `first` to `last`. */
  | { readonly kind: "items"; readonly first: number; readonly last: number; readonly inner: Formula }
  | { readonly kind: "has"; readonly name: string }
  | { readonly kind: "field"; readonly name: string; readonly inner: Formula }
  | { readonly kind: "matching"; readonly source: string; readonly inner: Formula }
  | {
      readonly kind: "others";
      readonly names: readonly string[];
      readonly sources: readonly string[];
      readonly inner: Formula;
    }
  /** Known only to be itself. */
  | { readonly kind: "opaque"; readonly key: string };

/** Equal formulas are one object, so an unchanged part of a validator is known at a glance. */
export type Formula = { readonly id: number; readonly keyword: string } & (
  | ValueRule
  | { readonly kind: "and" | "or"; readonly parts: readonly Formula[] }
  | { readonly kind: "not"; readonly inner: Formula }
);

export type RuleOf<Kind extends ValueRule["kind"]> = Extract<Formula, { kind: Kind }>;

const SIZES = { Length: "string", Items: "array", Properties: "object" } as const;
const NO_RULES = new Set(["title", "description", "exclusiveMinimum", "exclusiveMaximum", "encryptMetadata"]);

/** Makes the formulas of one comparison. */
export class Formulas {
  readonly #known = new Map<string, Formula>();
  readonly always = this.#join("and", []);
  readonly never = this.not(this.always);

  all(parts: readonly Formula[]): Formula {
    const needed = parts.filter((part) => part !== this.always);
    return this.#join("and", needed);
  }

  some(parts: readonly Formula[]): Formula {
    return this.#join("or", parts);
  }

  not(inner: Formula): Formula {
    return inner.kind === "not" ? inner.inner : this.#intern(`not ${inner.id}`, { kind: "not", inner, keyword: "not" });
  }

  rule(keyword: string, rule: ValueRule): Formula {
    if ("inner" in rule && rule.inner === this.always) return this.always;
    const content = "inner" in rule ? { ...rule, inner: rule.inner.id } : rule;
    const key = rule.kind === "enum" ? `enum ${rule.values.map(equalityKey).sort()}` : equalityKey(content);
    return this.#intern(key, { ...rule, keyword });
  }

  type(...types: string[]): Formula {
    return this.rule("bsonType", { kind: "type", types: allowedTypes(types).sort() });
  }

  oneOf(values: readonly unknown[]): Formula {
    return this.rule("enum", { kind: "enum", values });
  }

  has(name: string): Formula {
    return this.rule("required", { kind: "has", name });
  }

  field(name: string, inner: Formula): Formula {
    return this.rule("properties", { kind: "field", name, inner });
  }

  /** The documents that have a value at this path, by way of documents alone, and one that keeps `inner`. */
  having(path: string, inner: Formula): Formula {
    return path
      .split(".")
      .reduceRight((below, name) => this.all([this.type("object"), this.has(name), this.field(name, below)]), inner);
  }

  opaque(keyword: string, operand: unknown): Formula {
    return this.rule(keyword, { kind: "opaque", key: `${keyword} ${equalityKey(operand)}` });
  }

  /** For a typed schema in MongoDB's dialect. */
  schema(schema: Document | boolean): Formula {
    if (typeof schema === "boolean") return schema ? this.always : this.never;
    const keywords = Object.keys(schema).filter((keyword) => !NO_RULES.has(keyword));
    return this.all(keywords.flatMap((keyword) => this.#keyword(keyword, schema[keyword], schema)));
  }

  #keyword(keyword: string, operand: Document, schema: Document): Formula | Formula[] {
    const each = () => (operand as Document[]).map((part) => this.schema(part));
    const entries = () => Object.entries<Document>(operand);
    const rule = (made: ValueRule) => this.rule(keyword, made);
    const items = (first: number, last: number, inner: Document) =>
      rule({ kind: "items", first, last, inner: this.schema(inner) });
    const [, side, measure] = /^(min|max)(Length|Items|Properties)$/.exec(keyword) ?? [];
    if (measure) {
      const [least, most] = side === "min" ? [toNumber(operand), Number.POSITIVE_INFINITY] : [0, toNumber(operand)];
      return rule({ kind: "size", of: SIZES[measure as keyof typeof SIZES], least, most });
    }
    switch (keyword) {
      case "type":
      case "bsonType":
        return this.type(...allowedTypes(operand));
      case "enum":
        return this.oneOf(operand as unknown[]);
      case "minimum":
      case "maximum": {
        const exclusive = schema[keyword === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum"] === true;
        if (isNotANumber(operand)) return this.opaque(keyword, [operand, exclusive]);
        return rule({ kind: "bound", limit: operand, side: keyword === "minimum" ? 1 : -1, exclusive });
      }
      case "multipleOf":
        return rule({ kind: "multipleOf", divisor: operand });
      case "pattern":
        return rule({ kind: "pattern", source: String(operand) });
      case "uniqueItems":
        return operand ? rule({ kind: "unique" }) : [];
      case "items":
        return Array.isArray(operand)
          ? operand.map((item, index) => items(index, index, item))
          : items(0, Number.POSITIVE_INFINITY, operand);
      case "additionalItems":
        return Array.isArray(schema.items) ? items(schema.items.length, Number.POSITIVE_INFINITY, operand) : [];
      case "required":
        return (operand as string[]).map((name) => this.#required(name));
      case "properties":
        return entries().map(([name, inner]) => this.#property(name, inner));
      case "patternProperties":
        return entries().map(([source, inner]) => rule({ kind: "matching", source, inner: this.schema(inner) }));
      case "additionalProperties": {
        const [names = [], sources = []] = [schema.properties, schema.patternProperties].map((table) =>
          Object.keys(table ?? {}).sort(),
        );
        return rule({ kind: "others", names, sources, inner: this.schema(operand) });
      }
      case "dependencies":
        return entries().map(([name, needs]) =>
          this.some([
            this.not(this.#required(name)),
            this.not(this.type("object")),
            this.schema(Array.isArray(needs) ? { required: needs } : needs),
          ]),
        );
      case "allOf":
        return each();
      case "anyOf":
        return this.some(each());
      case "oneOf": {
        const branches = each();
        const negateOthers = (index: number) => branches.toSpliced(index, 1).map((other) => this.not(other));
        return this.some(branches.map((branch, index) => this.all([branch, ...negateOthers(index)])));
      }
      case "not":
        return this.not(this.schema(operand));
      default:
        return this.opaque(keyword, operand);
    }
  }

  /** A dotted name is a path. Where it leads through an array, its rules have a meaning of their own. */
  #dotted(name: string, plainly: Formula, throughArrays: Formula): Formula {
    const holders = name.split(".").slice(0, -1);
    const meetsNoArray = holders.reduceRight(
      (below, step) => this.field(step, this.all([this.not(this.type("array")), below])),
      this.always,
    );
    return this.all([this.some([plainly, this.not(meetsNoArray)]), this.some([meetsNoArray, throughArrays])]);
  }

  #required(name: string): Formula {
    if (!name.includes(".")) return this.has(name);
    const plainly = this.some([this.having(name, this.always), this.not(this.type("object"))]);
    return this.#dotted(name, plainly, this.opaque("required", name));
  }

  #property(name: string, schema: Document): Formula {
    if (!name.includes(".")) return this.field(name, this.schema(schema));
    // There, each keyword is met if any one value meets it, in a way that depends on the type beside it.
    const rules = Object.keys(schema).filter((keyword) => !NO_RULES.has(keyword));
    const keys = rules.map((keyword) => [
      name,
      schema.bsonType ?? schema.type ?? null,
      keyword,
      schema[keyword],
      this.all([this.#keyword(keyword, schema[keyword], schema)].flat()).id,
    ]);
    const plainly = name.split(".").reduceRight((below, step) => this.field(step, below), this.schema(schema));
    return this.#dotted(name, plainly, this.all(keys.map((key) => this.opaque("properties", key))));
  }

  #join(kind: "and" | "or", given: readonly Formula[]): Formula {
    const parts = [...new Set(given)];
    if (parts.length === 1) return parts[0] as Formula;
    const ids = parts.map(({ id }) => id).sort((left, right) => left - right);
    return this.#intern(`${kind} ${ids}`, { kind, parts, keyword: kind === "and" ? "allOf" : "anyOf" });
  }

  #intern(key: string, content: object): Formula {
    const formula = this.#known.get(key) ?? ({ ...content, id: this.#known.size } as Formula);
    this.#known.set(key, formula);
    return formula;
  }
}
