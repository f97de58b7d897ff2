import { inspect } from "node:util";
import { checkOnServer } from "../../src/check/check-on-server.js";
import { getRuleSet } from "../../src/check/rule-set.js";
import { getSteps } from "../../src/check/violation.js";
import { conflictsWithErrInfo } from "../../src/explain/err-info/compare.js";
import { readErrInfo } from "../../src/explain/err-info/read.js";
import { explainError, explainValidation } from "../../src/index.js";
import { schemaSteps, startsWith } from "../../src/mongo/bson/fields.js";
import { asSent } from "../../src/mongo/bson/typed.js";
import { Deadline } from "../../src/mongo/server/deadline.js";
import { Reader } from "../../src/mongo/server/reader.js";
import { brief } from "./refusals.js";
import { brokenAmong, rulesAt } from "./schema-oracle.js";
import { isFairReport } from "./union-oracle.js";

const PATIENCE_MS = 60_000;

export const asText = (value) => inspect(value, { depth: null, breakLength: Infinity, compact: true });

const withBranches = (list) => list.flatMap((one) => [one, ...withBranches(one.branches?.flat() ?? [])]);
const labels = (places) =>
  [...new Set(places.map(({ rule, steps }) => `${rule.join("/")} at ${steps.join(".")}`))].sort();

/** Where our violations of the top-level `$jsonSchema` are not the rules that the server finds broken one by one. */
function* ruleDifferences(violations, rules, broken) {
  const spread = rules.filter(({ isSpread }) => isSpread);
  const places = withBranches(violations.filter(({ location }) => !/^#\/\$/.test(location.pointer)))
    .filter(({ keyword }) => !keyword.startsWith("$"))
    .map((violation) => ({ rule: schemaSteps(violation.location.pointer), steps: getSteps(violation) }))
    .map(
      (place) =>
        spread.find(({ rule, steps }) => startsWith(place.rule, rule) && startsWith(place.steps, steps)) ?? place,
    );
  const [ours, theirs] = [labels(places), labels(rules.filter((rule) => broken.has(rule)))];
  for (const label of ours) if (!theirs.includes(label)) yield `invented: ${label}`;
  for (const label of theirs) if (!ours.includes(label)) yield `missed: ${label}`;
}

function* wordingFaults(failure) {
  for (const { message, hint = "" } of withBranches(failure?.issues ?? [])) {
    // The BSON type "undefined" is a word that a type rule may rightly use.
    const text = `${message} ${hint}`.replace(/(?:must (?:not )?be|or|,) undefined(?=,| or | $)|"undefined"/g, "");
    if (/undefined|\[object/.test(text)) yield `wording: ${message} ${hint}`;
  }
}

function* explanationFaults(failure, violations) {
  if (failure?.certainty !== "confirmed") yield `certainty: ${failure?.certainty}`;
  if (failure?.note) yield `note: ${failure.note}`;
  const reported = brief(failure?.issues ?? []);
  if (!isFairReport(reported, violations)) yield `issues: ${reported} are no fair report of the broken rules`;
  yield* wordingFaults(failure);
}

/** Really inserts the documents under the validator, and lists for each one where we differ from the server. */
export async function trial(db, collection, { validator, documents }) {
  await db.command({ collMod: collection.collectionName, validator });
  // Whether the last validator is still cached would depend on the clock.
  await collection.deleteMany({});
  const error = await explainValidation(collection, { timeoutMS: PATIENCE_MS, values: "show" })
    .insertMany(documents, { ordered: false })
    .then(
      () => undefined,
      (thrown) =>
        thrown.writeErrors?.length && thrown.writeErrors.every(({ code }) => code === 121)
          ? thrown
          : Promise.reject(thrown),
    );

  const sent = documents.map((document) => asSent(document));
  const typed = asSent(validator);
  const reader = new Reader(db, collection.collectionName, new Deadline(PATIENCE_MS));
  const outcomes = await checkOnServer(reader, getRuleSet(typed), sent);
  const rules = sent.map((document) => [...rulesAt(typed.$jsonSchema ?? {}, document)]);
  const broken = await brokenAmong(collection, rules.flat());

  const results = [];
  for (const [index, { violations }] of outcomes.entries()) {
    const refusal = error?.writeErrors.find((one) => one.index === index);
    const errInfo = refusal?.errInfo;
    const differences = [...ruleDifferences(violations, rules[index], broken)];
    if (violations.length > 0 !== !!refusal) differences.push(`verdict: the server ${refusal ? "refuses" : "accepts"}`);
    if (refusal)
      differences.push(
        ...explanationFaults(
          error.explanation?.failures.find((one) => one.index === index),
          violations,
        ),
      );
    if (errInfo) differences.push(...wordingFaults((await explainError({ errInfo }, { values: "show" })).failures[0]));
    const conflicts = errInfo && conflictsWithErrInfo(violations, readErrInfo(errInfo));
    results.push({ document: documents[index], isRefused: !!refusal, differences, violations, errInfo, conflicts });
  }
  return results;
}
