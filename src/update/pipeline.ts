import type { Document } from "mongodb";
import { evaluate, isolatingFaults } from "../server/evaluation.js";
import type { Reader, Scope } from "../server/reader.js";
import { type Outcome, UpdateRejected } from "./update.js";

/** Each gives one document for one, and none can write. No other stage may reach a probe: `$out` would run. */
const UPDATE_STAGES = new Set(["$addFields", "$set", "$project", "$unset", "$replaceRoot", "$replaceWith"]);

export async function runPipeline(
  reader: Reader,
  documents: Document[],
  stages: Document[],
  scope: Scope,
): Promise<Outcome[]> {
  const forbidden = stages.flatMap((stage) => Object.keys(stage)).find((name) => !UPDATE_STAGES.has(name));
  if (forbidden !== undefined) return documents.map(() => new UpdateRejected(forbidden, "is not an update stage"));
  // The server's own message is left out, because it quotes values.
  const rejection = (code: number) => new UpdateRejected("the update's pipeline", `fails on the server (code ${code})`);
  return isolatingFaults<Outcome>(documents, (batch) => evaluate(reader, batch, stages, scope), rejection);
}
