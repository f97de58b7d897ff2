import type { Document } from "mongodb";
import { addRemarks, type Explanation, type Failure } from "../messages/explanation.js";
import { Deadline } from "../mongo/server/deadline.js";
import { Reader } from "../mongo/server/reader.js";
import { aftermathOf } from "./aftermath.js";
import { toFailure } from "./diagnosis.js";
import { textOf } from "./err-info/read-schema.js";
import type { Settings } from "./options.js";
import { PendingRefusal } from "./pending-refusal.js";
import { noteOn } from "./reason.js";
import { lookAhead } from "./rebuild/half-applied.js";
import { diagnosisOf } from "./rebuild/rebuild.js";
import { contextBefore } from "./rebuild/replay.js";
import { RefusalExplainer } from "./refusal-explainer.js";
import { namespaceOf, type RefusedCall, type Target } from "./write.js";

/** The rest of `timeoutMS` is for putting what is known into words. */
const SHARE_FOR_READS = 0.9;

export function withHeading(explanation: Explanation, schema: Document | undefined): Explanation {
  const heading = [textOf(schema?.title), textOf(schema?.description)].filter(Boolean).join("\n");
  if (heading) addRemarks(explanation, { heading });
  return explanation;
}

export function withAftermath(explanation: Explanation, call: RefusedCall, mayHitTwins: boolean): Explanation {
  const { written, remark } = aftermathOf(call, mayHitTwins);
  explanation.written = written;
  if (remark) addRemarks(explanation, { aftermath: remark });
  return explanation;
}

/** The refusals in one collection. Only `client.bulkWrite` has several. */
interface Group {
  readonly pending: PendingRefusal[];
  readonly target: Target | undefined;
  explainer?: RefusalExplainer;
  interruption?: string;
}

async function predict(
  { pending, explainer }: Group,
  settings: Settings,
  predictions: Map<PendingRefusal, Failure[]>,
  takeRoom: () => boolean,
) {
  const context = explainer?.context;
  for (const one of pending) {
    const { write, index, errInfo, target } = one.refusal;
    const stopperId = errInfo?.failingDocumentId ?? one.failure?.documentId;
    if (!context || write?.kind !== "update" || !write.multi || stopperId === undefined) continue;
    const failures: Failure[] = [];
    predictions.set(one, failures);
    one.lookAheadGap = "timeoutMS ran out";
    try {
      const met = await contextBefore(one.refusal, context);
      for await (const checked of lookAhead(write, met, stopperId, settings.lookAhead)) {
        const diagnosis = diagnosisOf(
          checked,
          context,
          "predicted",
          "the update stopped before it got to this document",
        );
        if (takeRoom()) failures.push(toFailure(diagnosis, { index, target }, settings));
      }
      one.lookAheadGap = undefined;
    } catch (error) {
      one.lookAheadGap = noteOn(error, settings.privacy);
    }
  }
}

/** Explains a refused call within `timeoutMS`. Whatever goes wrong on the way ends up in a `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const deadline = new Deadline(settings.timeoutMS * SHARE_FOR_READS);
  const kept = call.refusals.some(({ suspected }) => suspected)
    ? call.refusals
    : call.refusals.slice(0, settings.maxFailures);
  const groups = new Map<string, Group>();
  const pending = kept.map((refusal): [PendingRefusal, Group] => {
    const group = groups.get(namespaceOf(refusal.target)) ?? { pending: [], target: refusal.target };
    groups.set(namespaceOf(refusal.target), group);
    group.pending.push(new PendingRefusal(refusal));
    return [group.pending.at(-1) as PendingRefusal, group];
  });

  const predictions = new Map<PendingRefusal, Failure[]>();
  let omitted = call.refusals.length - kept.length;
  let room = settings.maxFailures - kept.length;
  const takeRoom = () => {
    const hasRoom = room > 0;
    if (hasRoom) room--;
    else omitted++;
    return hasRoom;
  };
  const explainGroup = async (group: Group) => {
    if (!group.target) return;
    const reader = new Reader(group.target.db, group.target.collectionName, deadline, { isRationed: true });
    group.explainer = new RefusalExplainer(reader, group.pending, call, settings);
    try {
      await deadline.race(group.explainer.run());
      if (settings.lookAhead > 0) await deadline.race(predict(group, settings, predictions, takeRoom));
    } catch (error) {
      group.interruption = noteOn(error, settings.privacy);
    }
  };
  await Promise.all([...groups.values()].map(explainGroup));

  const failures = pending.flatMap(([one, { explainer, interruption, target }]) => {
    const reason = interruption ?? (target ? undefined : "the collection is not known");
    const failure = one.conclude(settings, explainer?.context?.rules.validator, reason);
    const predicted = predictions.get(one);
    if (failure && one.lookAheadGap)
      failure.note = [failure.note, `lookAhead is incomplete: ${one.lookAheadGap}`].filter(Boolean).join("; ");
    return failure ? [failure, ...(predicted ?? [])] : [];
  });
  omitted += failures.splice(settings.maxFailures).length;
  const namespace = [...new Set(call.refusals.map(({ target }) => target))].map(namespaceOf);
  const [first] = groups.values();
  const schema = first?.explainer?.context?.rules.validator.$jsonSchema ?? kept[0]?.errInfo?.details;
  const explanation: Explanation = {
    namespace: [...new Set(namespace)].join(", "),
    operation: call.operation,
    failures,
    omitted,
    written: "maybe",
  };
  const lookedAtAll = kept.length === (call.batch?.failed.length ?? call.refusals.length);
  const mayHaveTwins = ([{ refusal, hasTwins }]: [PendingRefusal, Group]) =>
    refusal.write?.kind === "update" && hasTwins !== false;
  withAftermath(explanation, call, call.isSharded === true && (!lookedAtAll || pending.some(mayHaveTwins)));
  return withHeading(explanation, groups.size === 1 ? schema : undefined);
}
