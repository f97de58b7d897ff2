import { quoted } from "../bson/literal.js";
import { nearestName } from "./nearest-name.js";

const said = new Set<string>();
const MOST_WARNINGS = 200;

/** A process warning, once for each text. It is for input that a released program may hold, and that must not throw. */
export function warnOnce(message: string): void {
  if (said.has(message) || said.size >= MOST_WARNINGS) return;
  said.add(message);
  process.emitWarning(`mongo-why: ${message}`, "MongoWhyWarning");
}

export function warnOfUnknownOptions(caller: string, options: object, known: readonly string[]): void {
  for (const name of Object.keys(options ?? {})) {
    if (known.includes(name)) continue;
    const meant = nearestName(name, known);
    warnOnce(`${caller} has no option ${quoted(name)}${meant ? `; did you mean ${quoted(meant)}?` : ""}`);
  }
}
