import { identityKey } from "../../src/mongo/bson/compare.js";
import { isDocument } from "../../src/mongo/bson/type.js";

const COMPANIONS = { minimum: "exclusiveMinimum", maximum: "exclusiveMaximum" };
const NO_RULES = ["title", "description", ...Object.values(COMPANIONS)];

const hollow = (schemas = {}) => Object.fromEntries(Object.keys(schemas).map((name) => [name, {}]));
const fieldOf = (value, name) => (isDocument(value) && Object.hasOwn(value, name) ? value[name] : undefined);

/**
 * Every rule of a schema at every place in a value where it could apply. It knows the shape of a schema and nothing of
 * what a keyword means: a rule is broken if the server says that each `[schema, value]` in `when` is not met.
 */
export function* rulesAt(schema, value, place = { rule: [], steps: [], when: [] }) {
  const at = (rule, steps, ...when) => ({
    rule: [...place.rule, ...rule.map(String)],
    steps: [...place.steps, ...steps.map(String)],
    when: [...place.when, ...when],
  });
  const names = isDocument(value) ? Object.keys(value) : [];
  const items = Array.isArray(value) ? [...value.entries()] : [];

  for (const [keyword, operand] of Object.entries(schema)) {
    if (keyword === "required") {
      for (const name of operand) yield at([keyword], [name], [{ required: [name] }, value]);
    } else if (keyword === "properties") {
      for (const [name, inner] of Object.entries(operand)) {
        const steps = name.split(".");
        const way = steps.map((_, count) => steps.slice(0, count + 1).reduce(fieldOf, value));
        // Through an array, a dotted name is one rule about many values, and has no one place.
        if (way.slice(0, -1).some(Array.isArray))
          yield { ...at([keyword, name], [steps[0]], [{ properties: { [name]: inner } }, value]), isSpread: true };
        else if (way.at(-1) !== undefined) yield* rulesAt(inner, way.at(-1), at([keyword, name], steps));
      }
    } else if (keyword === "patternProperties") {
      for (const [pattern, inner] of Object.entries(operand))
        for (const name of names)
          yield* rulesAt(
            inner,
            value[name],
            at([keyword, pattern], [name], [{ patternProperties: { [pattern]: { not: {} } } }, { [name]: null }]),
          );
    } else if (keyword === "additionalProperties") {
      const closed = { properties: hollow(schema.properties), patternProperties: hollow(schema.patternProperties) };
      for (const name of names) {
        const extra = at([keyword], [name], [{ ...closed, additionalProperties: false }, { [name]: null }]);
        if (operand === false) yield extra;
        else if (operand !== true) yield* rulesAt(operand, value[name], extra);
      }
    } else if (keyword === "dependencies") {
      for (const [trigger, needs] of Object.entries(operand)) {
        const broken = (need) => [{ dependencies: { [trigger]: need } }, value];
        if (Array.isArray(needs)) for (const name of needs) yield at([keyword], [name], broken([name]));
        else yield* rulesAt(needs, value, at([keyword, trigger], [], broken(needs)));
      }
    } else if (keyword === "items") {
      for (const [index, item] of items) {
        if (!Array.isArray(operand)) yield* rulesAt(operand, item, at([keyword], [index]));
        else if (operand[index]) yield* rulesAt(operand[index], item, at([keyword, index], [index]));
      }
    } else if (keyword === "additionalItems") {
      if (!Array.isArray(schema.items)) continue;
      if (!isDocument(operand))
        yield at([keyword], [], [{ items: schema.items.map(() => ({})), [keyword]: operand }, value]);
      else
        for (const [index, item] of items.slice(schema.items.length))
          yield* rulesAt(operand, item, at([keyword], [index]));
    } else if (keyword === "allOf") {
      for (const [index, part] of operand.entries()) yield* rulesAt(part, value, at([keyword, index], []));
    } else if (!NO_RULES.includes(keyword)) {
      const companion = COMPANIONS[keyword];
      const alone = [{ [keyword]: operand, ...(companion in schema && { [companion]: schema[companion] }) }, value];
      yield at([keyword], [], alone);
      if (keyword === "anyOf" || keyword === "oneOf")
        for (const [index, branch] of operand.entries()) yield* rulesAt(branch, value, at([keyword, index], [], alone));
    }
  }
}

/** Asks the server, in one read-only probe, which of these rules are broken. */
export async function brokenAmong(collection, rules) {
  const questions = [...new Set(rules.flatMap(({ when }) => when))];
  if (questions.length === 0) return new Set();
  const schemas = new Map();
  const rows = questions.map(([schema, value], position) => {
    const key = identityKey(schema);
    if (!schemas.has(key)) schemas.set(key, { group: schemas.size, $jsonSchema: { properties: { value: schema } } });
    return { position, group: schemas.get(key).group, value };
  });
  const met = await collection
    .aggregate([
      { $limit: 1 },
      { $facet: { none: [{ $count: "count" }] } },
      { $replaceWith: { $literal: { rows } } },
      { $unwind: "$rows" },
      { $replaceWith: "$rows" },
      { $match: { $or: [...schemas.values()] } },
      { $project: { position: 1 } },
    ])
    .toArray();
  const isMet = new Set(met.map(({ position }) => questions[position]));
  return new Set(rules.filter(({ when }) => when.every((question) => !isMet.has(question))));
}
