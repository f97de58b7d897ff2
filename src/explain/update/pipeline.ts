import { randomUUID } from "node:crypto";
import type { Document } from "mongodb";
import { mapFields } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { evaluate, isolatingFaults } from "../../mongo/server/evaluation.js";
import type { Reader, Scope } from "../../mongo/server/reader.js";
import { spend } from "../../mongo/work/meter.js";
import { UpdateRejected } from "./update.js";

/** Each gives one document for one, and none can write. No other stage may reach a probe: `$out` would run. */
const UPDATE_STAGES = new Set(["$addFields", "$set", "$project", "$unset", "$replaceRoot", "$replaceWith"]);

/** With one of these, a stage can read a field that it does not name. */
const WHOLE_DOCUMENT = ["$$ROOT", "$$CURRENT", "$getField"];

/** The first step of every key and text in the stages, with and without a `$`: all that may name a top-level field. */
function collectNames(value: unknown, names = new Set<string>()): Set<string> {
  spend(2);
  if (typeof value === "string") {
    const [first = ""] = value.split(".", 1);
    names.add(first).add(first.replace(/^\$/, ""));
  } else if (Array.isArray(value)) {
    for (const item of value) collectNames(item, names);
  } else if (isDocument(value)) {
    collectNames(Object.entries(value), names);
  }
  return names;
}

/** A field that the stages do not name can only be kept or dropped, so a stand-in travels in its place. */
export async function runPipeline(
  reader: Reader,
  documents: Document[],
  stages: Document[],
  scope: Scope,
): Promise<(Document | UpdateRejected)[]> {
  const forbidden = stages.flatMap((stage) => Object.keys(stage)).find((name) => !UPDATE_STAGES.has(name));
  if (forbidden !== undefined) return documents.map(() => new UpdateRejected(forbidden, "is not an update stage"));
  // The server's own message is left out, because it quotes values.
  const rejection = (code: number) => new UpdateRejected("the update's pipeline", `fails on the server (code ${code})`);
  const names = await reader.deadline.step(() => collectNames(stages));
  const standIn = randomUUID();
  const sent = await reader.deadline.stepThrough(documents, (document) => {
    if (WHOLE_DOCUMENT.some((name) => names.has(name))) return document;
    return mapFields(document, (value, name) => (name === "_id" || names.has(name) ? value : standIn));
  });
  const runStages = (batch: Document[]) => evaluate(reader, batch, stages, scope);
  const outcomes = await isolatingFaults<Document | UpdateRejected>(sent, runStages, rejection);
  return reader.deadline.stepThrough(outcomes, (outcome, position) => {
    if (outcome instanceof UpdateRejected) return outcome;
    return mapFields(outcome, (value, name) => (value === standIn ? documents[position]?.[name] : value));
  });
}
