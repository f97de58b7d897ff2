// Finds the branch of a union with no tag that a value would match, if only it had no stray fields.
import { getPath, isMissingField, type Violation } from "./violation.js";

type Branch = readonly Violation[];

const isStray = ({ keyword, field, surplus }: Violation) =>
  keyword === "additionalProperties" && field !== undefined && !surplus;

/**
 * A field that the other branch allows may show that it was meant. It is ruled out only if it lacks a field of its own,
 * and refuses no fewer.
 */
function isFarther(other: Branch, strays: Branch): boolean {
  if (other.length <= strays.length) return false;
  const refused = new Set(other.filter(isStray).map(getPath));
  if (strays.every((stray) => refused.has(getPath(stray)))) return true;
  return refused.size >= strays.length && other.some(isMissingField);
}

/** The violations of the branch that fails only for stray fields, if every other branch is clearly farther off. */
export function selectByStrayFields(branches: readonly Branch[]): Branch | undefined {
  const [nearest, ...others] = branches.toSorted((left, right) => left.length - right.length);
  if (!nearest?.every(isStray)) return undefined;
  return others.every((other) => isFarther(other, nearest)) ? nearest : undefined;
}
