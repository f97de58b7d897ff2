import { partEntered } from "../check/location.js";
import { stepsOf, type Violation } from "../check/violation.js";
import { isIndex } from "../mongo/bson/fields.js";
import { valueAt } from "../mongo/bson/paths.js";
import { type Stop, schemasOfValue, turnTo } from "./schema-trail.js";

export interface Annotations {
  readonly title: string | undefined;
  readonly description: string | undefined;
}

const firstText = (values: unknown[]) =>
  values.find((value) => typeof value === "string" && value !== "") as string | undefined;

const bare = (text: string) => text.toLowerCase().replace(/[\s_-]/g, "");

const NONE: Annotations = { title: undefined, description: undefined };

const isAnnotated = ({ schema }: Stop) => schema.title !== undefined || schema.description !== undefined;

function isField(stop: Stop): boolean {
  const turn = turnTo(stop);
  const part = turn && partEntered(turn);
  return part === "declared field" || part === "undeclared field";
}

/** The nearest title that is not just the field's name, and the description of the field that the issue is about. An item shares its array's. */
export function annotationsOf(violation: Violation, trail: readonly Stop[]): Annotations {
  const { field, keyword } = violation;
  if (field === undefined && trail.length > 0 && !trail.some(isAnnotated)) return NONE;
  const name = stepsOf(violation).findLast((step) => !isIndex(step)) ?? "";
  const saysMore = (title: unknown) => typeof title === "string" && bare(title) !== bare(name);
  if (trail.length === 0) return { title: [violation.title].find(saysMore), description: violation.description };
  const enclosing = trail.map(({ schema }) => schema).reverse();
  let own: unknown[];
  if (field === undefined) {
    const fieldAt = Math.max(trail.findLastIndex(isField), 0);
    own = enclosing.slice(0, trail.length - fieldAt);
  } else if (keyword === "additionalProperties") {
    own = [];
  } else {
    const nested = field.split(".").flatMap((name) => ["properties", name]);
    own = schemasOfValue(trail).map((schema) => valueAt(schema, ["properties", field]) ?? valueAt(schema, nested));
  }
  return {
    title: firstText([...own, ...enclosing].map((schema) => valueAt(schema, ["title"])).filter(saysMore)),
    description: firstText(own.map((schema) => valueAt(schema, ["description"]))),
  };
}
