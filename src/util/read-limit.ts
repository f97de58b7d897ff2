/** A numeric option, checked. */
export function readLimit(name: string, value: unknown, fallback: number, least: number): number {
  if (value === undefined) return fallback;
  if (typeof value === "number" && value >= least) return Math.floor(value);
  throw new TypeError(`mongo-why: ${name} must be a number of at least ${least}`);
}
