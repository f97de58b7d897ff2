const said = new Set<string>();
const MOST_WARNINGS = 200;

/** A process warning, once for each text. It is for input that a released program may hold, and that must not throw. */
export function warnOnce(message: string): void {
  if (said.has(message) || said.size >= MOST_WARNINGS) return;
  said.add(message);
  process.emitWarning(`mongo-why: ${message}`, "MongoWhyWarning");
}
