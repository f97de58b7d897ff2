import { diagnoseRefusal } from "./diagnose-refusal.js";
import { type Conclusion, type Diagnosis, diagnosisOf, NOTHING_WRONG, unknownCause } from "./diagnosis.js";
import { clockObstacle } from "./err-info/clock-rules.js";
import { type Evidence, latestLook, type Need, type Subject } from "./evidence.js";
import type { Settings } from "./options.js";
import { type CollectionContext, rulesOf } from "./rebuild/rebuild.js";
import { stopperId } from "./scan/scan.js";
import type { Refusal } from "./write.js";

/**
 * What the evidence shows, or else the evidence that is needed next. It reads nothing and changes nothing, and once
 * the evidence is interrupted it always concludes.
 */
export function diagnose(subject: Subject, evidence: Evidence, settings: Settings): Need | Conclusion {
  switch (subject.kind) {
    case "refused":
      return diagnoseRefused(subject.refusal, evidence, settings);
    case "accepted":
      return diagnoseAccepted(evidence);
    case "proposed":
      return diagnoseProposed(evidence);
  }
}

/** The refused document, and with `lookAhead` those that its `updateMany` did not get to. */
function diagnoseRefused(refusal: Refusal, evidence: Evidence, settings: Settings): Need | Conclusion {
  const result = diagnoseRefusal(refusal, evidence, settings.privacy);
  if (typeof result === "string") return result;
  if (!result) return NOTHING_WRONG;
  const { collection, scan } = latestLook(evidence) ?? {};
  if (settings.lookAhead === 0 || !collection || stopperId(refusal, evidence) === undefined)
    return { diagnoses: [result], omitted: 0 };
  if (!scan && !evidence.interruption) return "scan";

  const gap = scan ? scan.gap : evidence.interruption;
  const notes = [result.note, gap && `lookAhead is incomplete: ${gap}`].filter(Boolean);
  const diagnoses: Diagnosis[] = [{ ...result, note: notes.join("; ") || undefined }];
  const note = "the update stopped before it got to this document";
  for (const sighting of scan?.sightings ?? [])
    if ("checked" in sighting)
      diagnoses.push(diagnosisOf(sighting.checked, collection, { certainty: "predicted", note }));
  return { diagnoses, omitted: scan?.omitted ?? 0 };
}

const warns = (collection: CollectionContext | undefined): collection is CollectionContext =>
  collection?.rules.action === "warn" && collection.rules.level !== "off";

function diagnoseAccepted(evidence: Evidence): Need | Conclusion {
  const ask = (need: Need) => (evidence.interruption ? NOTHING_WRONG : need);
  const look = latestLook(evidence);
  if (!look) return ask("any validator");
  const { age, collection, scan } = look;
  if (!warns(collection)) return NOTHING_WRONG;
  if (!scan) return ask("scan");
  if (scan.sightings.length + scan.omitted === 0) return NOTHING_WRONG;
  // Remembered rules may clear a write, but only the current ones may blame it.
  if (age === "remembered" && !evidence.interruption) return "fresh validator";

  const diagnoses = scan.sightings.flatMap((sighting): Diagnosis[] => {
    if (!("checked" in sighting)) return [];
    const { checked, index } = sighting;
    if (checked.write.kind === "insert")
      return [{ ...diagnosisOf(checked, collection, { certainty: "confirmed" }), index }];
    const readBack = diagnosisOf(checked, collection, { certainty: "probable", note: "read back after the write" });
    return [{ ...readBack, index, facts: undefined }];
  });
  diagnoses.sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
  return { diagnoses, omitted: scan.omitted };
}

export const refuses = (collection: CollectionContext | undefined): collection is CollectionContext =>
  collection !== undefined && collection.rules.action !== "warn" && collection.rules.level !== "off";

/** What could not be checked is a diagnosis too, as none means that the write would be accepted. */
function diagnoseProposed(evidence: Evidence): Need | Conclusion {
  const unchecked = (reason: string) => unknownCause(`the write could not be checked in full: ${reason}`);
  if (evidence.interruption) return { diagnoses: [unchecked(evidence.interruption)], omitted: 0 };
  const look = latestLook(evidence);
  if (!look) return "fresh validator";
  const { collection, scan } = look;
  if (!refuses(collection)) return NOTHING_WRONG;
  if (!scan) return "scan";

  const diagnoses = scan.sightings.map((sighting) => {
    if ("checked" in sighting) return diagnosisOf(sighting.checked, collection, { certainty: "predicted" });
    return { ...unknownCause(sighting.rejection), documentId: sighting.documentId };
  });
  const undecided = clockObstacle(rulesOf(collection));
  if (scan.gap) diagnoses.push(unchecked(scan.gap));
  else if (undecided && !scan.isVoid) diagnoses.push(unknownCause(undecided));
  return { diagnoses, omitted: scan.omitted };
}
