import type { Document } from "mongodb";
import { isQueryRule, type Violation } from "../../check/violation.js";
import { NAMED_CHILDREN } from "../../messages/schema-trail.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { type Steps, schemaSteps, toPointer, valueAt } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { rankOfApplicator, rankOfRule } from "./order.js";

/** Where a violation stands, as Ajv 6 has it. */
export interface Place {
  readonly dataPath: string;
  readonly schemaPath: string;
  /** Compared number by number, this gives the order of the errors. */
  readonly rank: readonly number[];
}

const ESCAPES: Record<string, string> = { "\n": "n", "\r": "r", "\f": "f", "\t": "t" };

function declaredStep(name: string): string {
  if (/^[A-Za-z$_][\w$]*$/.test(name)) return `.${name}`;
  return `['${name.replace(/['\\\n\r\f\t]/g, (character) => `\\${ESCAPES[character] ?? character}`)}']`;
}

/** For a dotted name, which Ajv 6 does not know as a path. */
const dottedPath = (steps: Steps): string =>
  steps
    .flatMap((step) => step.split("."))
    .map((step) => (isIndex(step) ? `[${step}]` : declaredStep(step)))
    .join("");

/** How many steps a dotted name takes up, with the indexes of the arrays that it passes through. */
function reachOf(name: string, steps: Steps): number {
  const names = name.split(".");
  let taken = 0;
  while (names.length > 0 && taken < steps.length) {
    const parts = (steps[taken++] as string).split(".");
    if (parts[0] === names[0]) names.splice(0, parts.length);
  }
  return taken;
}

/** What one keyword on the way to a rule adds to the `dataPath`, and how many of the steps that uses. */
function enter(keyword: string, name: string, steps: Steps): [string, number] {
  if (keyword === "items" || keyword === "additionalItems") return [`[${steps[0]}]`, 1];
  // Names that the schema does not spell out are always in brackets, and are not escaped.
  if (keyword === "patternProperties" || keyword === "additionalProperties") return [`['${steps[0]}']`, 1];
  if (keyword !== "properties") return ["", 0];
  if (!name.includes(".")) return [declaredStep(name), 1];
  const reach = reachOf(name, steps);
  return [dottedPath(steps.slice(0, reach)), reach];
}

/** Places the violations of one document. They must be given in the order in which they were found. */
export function placer(validator: Document | undefined): (violation: Violation) => Place {
  const turns = new Map<string, number>();
  const turnOf = (key: string) => turns.get(key) ?? turns.set(key, turns.size).size - 1;

  return (violation) => {
    if (isQueryRule(violation))
      return { dataPath: dottedPath(violation.steps), schemaPath: violation.schemaPath, rank: [Infinity] };
    const way = schemaSteps(violation.schemaPath);
    const toRoot = way.splice(0, way[0]?.startsWith("$") ? way.indexOf("$jsonSchema") + 1 : 0);
    let schema = valueAt(validator, toRoot.length > 0 ? toRoot : ["$jsonSchema"]);
    let schemaPath = ["#", ...toRoot].join("/");
    let dataPath = "";
    let { steps } = violation;
    const rank = [turnOf(schemaPath)];
    while (way.length > 1) {
      const keyword = way.shift() as string;
      const child = way.splice(0, NAMED_CHILDREN.has(keyword) || isIndex(way[0] as string) ? 1 : 0);
      const [name = ""] = child;
      const [entered, used] = enter(keyword, name, steps);
      dataPath += entered;
      steps = steps.slice(used);
      schemaPath += [`/${keyword}`, ...child.map((step) => encodeURIComponent(toPointer([step]).slice(1)))].join("/");
      rank.push(...rankOfApplicator(keyword, name, schema), turnOf(`${schemaPath} ${dataPath}`));
      schema = valueAt(schema, [keyword, ...child]);
    }
    rank.push(...rankOfRule(violation, isDocument(schema) ? schema : {}));
    return { dataPath: dataPath + dottedPath(steps), schemaPath: [schemaPath, ...way].join("/"), rank };
  };
}
