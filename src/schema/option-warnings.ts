import { quoted } from "../mongo/bson/literal.js";
import { nearestName } from "./nearest-name.js";

const said = new Set<string>();
const MOST_WARNINGS = 200;

/** A process warning, once for each text. It is for input that a released program may hold, and that must not throw. */
export function warnOnce(message: string): void {
  if (said.has(message) || said.size >= MOST_WARNINGS) return;
  said.add(message);
  process.emitWarning(`mongo-why: ${message}`, "MongoWhyWarning");
}

function unknownOptions(caller: string, options: object, known: readonly string[]): string[] {
  return Object.keys(options ?? {})
    .filter((name) => !known.includes(name))
    .map((name) => {
      const meant = nearestName(name, known);
      return `${caller} has no option ${quoted(name)}${meant ? `; did you mean ${quoted(meant)}?` : ""}`;
    });
}

export function warnOfUnknownOptions(caller: string, options: object, known: readonly string[]): void {
  for (const problem of unknownOptions(caller, options, known)) warnOnce(problem);
}

/** For a function that writes, where a misspelt `dryRun` or `filter` would do harm. */
export function checkOptionNames(caller: string, options: object, known: readonly string[]): void {
  const [problem] = unknownOptions(caller, options, known);
  if (problem) throw new TypeError(`mongo-why: ${problem}`);
}
