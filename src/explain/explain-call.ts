import type { Document } from "mongodb";
import { type Explanation, type Failure, setHeading } from "../render/explanation.js";
import { Deadline } from "../server/deadline.js";
import { Reader } from "../server/reader.js";
import { findingOf } from "./candidate.js";
import { Case } from "./case.js";
import { textOf } from "./err-info-schema.js";
import { toFailure } from "./finding.js";
import { lookAhead } from "./half-applied.js";
import { Inquiry } from "./inquiry.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import { sceneBefore } from "./replay.js";
import { namespaceOf, type RefusedCall, type Target } from "./write.js";

/** The rest of `timeoutMS` is for putting what is known into words. */
const SHARE_FOR_INQUIRY = 0.9;

export function withHeading(explanation: Explanation, schema: Document | undefined): Explanation {
  const heading = [textOf(schema?.title), textOf(schema?.description)].filter(Boolean).join("\n");
  if (heading) setHeading(explanation, heading);
  return explanation;
}

/** The refusals in one collection. Only `client.bulkWrite` has several. */
interface Group {
  readonly cases: Case[];
  readonly target: Target | undefined;
  inquiry?: Inquiry;
  interruption?: string;
}

async function predict(
  { cases, inquiry }: Group,
  settings: Settings,
  predictions: Map<Case, Failure[]>,
  countOmitted: () => boolean,
) {
  const scene = inquiry?.scene;
  for (const one of cases) {
    const { write, index, errInfo } = one.refusal;
    const stopperId = errInfo?.failingDocumentId ?? one.failure?.documentId;
    if (!scene || write?.kind !== "update" || !write.multi || stopperId === undefined) continue;
    const failures: Failure[] = [];
    predictions.set(one, failures);
    one.lookAheadGap = "timeoutMS ran out";
    try {
      const met = await sceneBefore(one.refusal, scene);
      for await (const checked of lookAhead(write, met, stopperId, settings.lookAhead)) {
        const finding = findingOf(checked, scene, "predicted", "the update stopped before it got to this document");
        if (!countOmitted()) failures.push(toFailure(finding, { index }, settings));
      }
      one.lookAheadGap = undefined;
    } catch (error) {
      one.lookAheadGap = noteOn(error, settings.privacy);
    }
  }
}

/** Explains a refused call within `timeoutMS`. Whatever goes wrong on the way ends up in a `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const deadline = new Deadline(settings.timeoutMS * SHARE_FOR_INQUIRY);
  const kept = call.refusals.some(({ suspected }) => suspected)
    ? call.refusals
    : call.refusals.slice(0, settings.maxFailures);
  const groups = new Map<string, Group>();
  const cases = kept.map((refusal): [Case, Group] => {
    const group = groups.get(namespaceOf(refusal.target)) ?? { cases: [], target: refusal.target };
    groups.set(namespaceOf(refusal.target), group);
    group.cases.push(new Case(refusal));
    return [group.cases.at(-1) as Case, group];
  });

  const predictions = new Map<Case, Failure[]>();
  let omitted = call.refusals.length - kept.length;
  let room = settings.maxFailures - kept.length;
  const countOmitted = () => room-- <= 0 && ++omitted > 0;
  const inquire = async (group: Group) => {
    if (!group.target) return;
    const reader = new Reader(group.target.db, group.target.collectionName, deadline, { isRationed: true });
    group.inquiry = new Inquiry(reader, group.cases, call, settings);
    try {
      await deadline.race(group.inquiry.run());
      if (settings.lookAhead > 0) await deadline.race(predict(group, settings, predictions, countOmitted));
    } catch (error) {
      group.interruption = noteOn(error, settings.privacy);
    }
  };
  await Promise.all([...groups.values()].map(inquire));

  const failures = cases.flatMap(([one, { inquiry, interruption, target }]) => {
    const reason = interruption ?? (target ? undefined : "the collection is not known");
    const failure = one.conclude(settings, inquiry?.scene?.rules.validator, reason);
    const predicted = predictions.get(one);
    if (failure && one.lookAheadGap)
      failure.note = [failure.note, `lookAhead is incomplete: ${one.lookAheadGap}`].filter(Boolean).join("; ");
    return failure ? [failure, ...(predicted ?? [])] : [];
  });
  omitted += failures.splice(settings.maxFailures).length;
  const namespace = [...new Set(call.refusals.map(({ target }) => target))].map(namespaceOf);
  const [first] = groups.values();
  const schema = first?.inquiry?.scene?.rules.validator.$jsonSchema ?? kept[0]?.errInfo?.details;
  const explanation = { namespace: [...new Set(namespace)].join(", "), operation: call.operation, failures, omitted };
  return withHeading(explanation, groups.size === 1 ? schema : undefined);
}
