import type { Document } from "mongodb";
import { listSegmentSteps, partEntered, type Segment, segmentsToSchema } from "../../check/location.js";
import { isQueryRule, type Violation } from "../../check/violation.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { shownSteps } from "../../messages/privacy/shown-steps.js";
import { isIndex, type Steps, toPointer, valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { rankOfApplicator, rankOfRule } from "./order.js";

/** Where a violation stands, as Ajv 6 has it. */
export interface Ajv6Position {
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
const dottedPath = (steps: Steps): string => {
  const parts = steps.flatMap((step) => step.split("."));
  return parts.map((step) => (isIndex(step) ? `[${step}]` : declaredStep(step))).join("");
};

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
function enter(segment: Segment, steps: Steps): [string, number] {
  const part = partEntered(segment);
  if (part === "item") return [`[${steps[0]}]`, 1];
  // Names that the schema does not spell out are always in brackets, and are not escaped.
  if (part === "undeclared field") return [`['${steps[0]}']`, 1];
  if (!part) return ["", 0];
  const name = segment.key ?? "";
  if (!name.includes(".")) return [declaredStep(name), 1];
  const reach = reachOf(name, steps);
  return [dottedPath(steps.slice(0, reach)), reach];
}

/** Places the violations of one document. They must be given in the order in which they were found. */
export function placer(validator: Document | undefined, privacy: Privacy): (violation: Violation) => Ajv6Position {
  const orders = new Map<string, number>();
  const orderOf = (key: string) => orders.get(key) ?? orders.set(key, orders.size).size - 1;

  return (violation) => {
    const { location } = violation;
    if (isQueryRule(violation))
      return { dataPath: dottedPath(violation.steps), schemaPath: location.pointer, rank: [Infinity] };
    let schema = valueAt(validator, location.clause);
    let schemaPath = location.clause.length > 1 ? ["#", ...location.clause].join("/") : "#";
    let dataPath = "";
    let steps: Steps = shownSteps(violation, privacy).slice(0, violation.steps.length);
    const rank = [orderOf(schemaPath)];
    for (const segment of segmentsToSchema(location)) {
      const { keyword, key } = segment;
      const [entered, used] = enter(segment, steps);
      dataPath += entered;
      steps = steps.slice(used);
      schemaPath += `/${keyword}`;
      if (key !== undefined) schemaPath += `/${encodeURIComponent(toPointer([key]).slice(1))}`;
      rank.push(...rankOfApplicator(keyword, key ?? "", schema), orderOf(`${schemaPath} ${dataPath}`));
      schema = valueAt(schema, listSegmentSteps(segment));
    }
    rank.push(...rankOfRule(violation, isDocument(schema) ? schema : {}));
    const lastKeyword = location.segments.at(-1)?.keyword;
    return { dataPath: dataPath + dottedPath(steps), schemaPath: `${schemaPath}/${lastKeyword}`, rank };
  };
}
