import type { Document } from "mongodb";
import { type Clause, splitClauses } from "../../check/clauses.js";

/** One rule of a validator, such as `minimum` at `lines.*.qty`. */
export interface ListedRule {
  /** `*` stands for any item or any other field, and `/pattern/` for the fields that match it. */
  readonly path: string;
  readonly keyword: string;
  readonly operand: unknown;
  readonly exclusive?: boolean;
  /** For `additionalProperties: false`: the names and patterns that it lets through. */
  readonly allowed?: readonly string[];
}

export const inside = (path: string, step: string | number) => (path === "" ? String(step) : `${path}.${step}`);

function schemaRules(schema: Document, path: string): ListedRule[] {
  const each = (children: Document, step: (name: string) => string) =>
    Object.entries<Document>(children).flatMap(([name, child]) => schemaRules(child, inside(path, step(name))));
  const asPattern = (source: string) => `/${source}/`;
  const tupleLength: number | undefined = Array.isArray(schema.items) ? schema.items.length : undefined;

  return Object.entries(schema).flatMap(([keyword, operand]): ListedRule[] => {
    const rule = { path, keyword, operand };
    switch (keyword) {
      case "properties":
        return each(operand, String);
      case "patternProperties":
        return each(operand, asPattern);
      case "items":
        return Array.isArray(operand) ? each(operand, String) : schemaRules(operand, inside(path, "*"));
      case "allOf":
        return operand.flatMap((part: Document) => schemaRules(part, path));
      case "required":
        return operand.map((name: string) => ({ path: inside(path, name), keyword, operand: true }));
      case "dependencies":
        return Object.entries(operand).map(([name, needs]) => ({ path: inside(path, name), keyword, operand: needs }));
      case "additionalProperties": {
        if (typeof operand !== "boolean") return schemaRules(operand, inside(path, "*"));
        const patterns = Object.keys(schema.patternProperties ?? {}).map(asPattern);
        return operand ? [] : [{ ...rule, allowed: [...Object.keys(schema.properties ?? {}), ...patterns] }];
      }
      case "additionalItems":
        if (tupleLength === undefined || operand === true) return [];
        return operand === false
          ? [{ path, keyword: "maxItems", operand: tupleLength }]
          : schemaRules(operand, inside(path, `${tupleLength}+`));
      case "minimum":
      case "maximum": {
        const flag = keyword === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum";
        return [{ ...rule, exclusive: schema[flag] === true }];
      }
      case "type": {
        const types = Array.isArray(operand) ? operand.map(asBsonType) : asBsonType(operand);
        return [{ path, keyword: "bsonType", operand: types }];
      }
      case "uniqueItems":
        return operand ? [rule] : [];
      default:
        return keyword.startsWith("exclusive") ? [] : [rule];
    }
  });
}

const asBsonType = (name: string) => (name === "boolean" ? "bool" : name);

function clauseRules(clause: Clause): ListedRule[] {
  if (clause.kind === "schema") return schemaRules(clause.schema, "");
  const { keyword, field, operand, filter } = clause;
  return [{ path: field ?? "", keyword, operand: keyword === "$regex" && field ? filter[field] : operand }];
}

/** A validator that the server accepts, as the list of its rules. */
export function rulesIn(validator: Document): ListedRule[] {
  const comment =
    validator.$comment === undefined ? [] : [{ path: "", keyword: "$comment", operand: validator.$comment }];
  return [...splitClauses(validator).flatMap(clauseRules), ...comment];
}
