const said = new Set<string>();
const MOST_WARNINGS = 200;

/** Emits a process warning, once for each text. */
export function warnOnce(message: string): void {
  if (said.has(message) || said.size >= MOST_WARNINGS) return;
  said.add(message);
  process.emitWarning(`mongo-why: ${message}`, "MongoWhyWarning");
}
