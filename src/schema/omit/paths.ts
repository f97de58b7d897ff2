import type { Steps } from "../../mongo/bson/fields.js";
import { literal } from "../../mongo/bson/literal.js";
import { parseUserPath } from "../../mongo/bson/user-path.js";

/** The steps of each path in the option `omit`, by its text. */
export function omittedPaths(omit: readonly string[] = []): Map<string, Steps> {
  const paths = new Map<string, Steps>();
  for (const path of [omit].flat()) {
    const steps = typeof path === "string" ? parseUserPath(path) : undefined;
    if (!steps) throw new TypeError(`mongo-why: omit takes paths such as "a.b" or "a.*.b", not ${literal(path, 60)}`);
    // At the end, "at any depth" is no more than "all that is inside".
    paths.set(path, steps.at(-1) === "**" ? [...steps.slice(0, -1), "*"] : steps);
  }
  return paths;
}

/**
 * What is left of a path inside the field of this name: nothing where the path covers the field, and `undefined` where
 * it leads elsewhere. To the server, a name with dots is a path too.
 */
export function stepsInside(name: string, steps: Steps): Steps | undefined {
  if (steps[0] === name) return steps.slice(1);
  const own = name.split(".");
  const isOnPath = own.slice(0, steps.length).every((step, index) => steps[index] === step || steps[index] === "*");
  return isOnPath ? steps.slice(own.length) : undefined;
}

const IN_PLACE = /^(?:allOf|anyOf|oneOf|then|else|\d+)$/;

/** Whether a place in a schema, as the steps of its schema path, is among the rules of an omitted path. */
export function isWithin([keyword = "", ...deeper]: Steps, steps: Steps): boolean {
  if (steps.length === 0) return true;
  if (steps[0] === "**" && isWithin([keyword, ...deeper], steps.slice(1))) return true;
  if (IN_PLACE.test(keyword)) return isWithin(deeper, steps);
  if (deeper.length === 0) return false;
  const afterAny = steps[0] === "*" ? steps.slice(1) : steps;
  if (keyword === "items") return isWithin(deeper, afterAny);
  if (keyword === "additionalProperties") return steps[0]?.startsWith("*") === true && isWithin(deeper, afterAny);
  if (keyword !== "properties") return false;
  const [name = "", ...rules] = deeper;
  const inside = steps[0] === "**" ? steps : stepsInside(name, steps);
  return inside !== undefined && isWithin(rules, inside);
}
