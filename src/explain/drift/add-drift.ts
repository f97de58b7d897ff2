// A stored validator can be older than the code. So a refused document is also judged by the code's own schema.
import type { Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { findClockVariable } from "../../check/clauses.js";
import { listChildSchemas } from "../../check/schema-trail.js";
import { resolveUnions } from "../../check/unions.js";
import { getSteps, type Violation } from "../../check/violation.js";
import type { Drift } from "../../messages/write-facts.js";
import { Reader } from "../../mongo/server/reader.js";
import { groupBy } from "../../util/lists.js";
import type { Budget } from "../budget.js";
import type { UnwordedFailure } from "../build-failures.js";
import type { Settings } from "../options.js";
import { getNamespace, type Target } from "../write.js";
import { type CodeSchema, findSchemaSource, loadCodeSchema, type SchemaSource } from "./code-schema.js";
import { createDriftTest } from "./compare.js";

/** Gives the same failures. Those whose document could be checked against the code's schema have `facts.findDrift`. */
export async function addDrift(
  failures: readonly UnwordedFailure[],
  settings: Settings,
  budget: Budget,
): Promise<readonly UnwordedFailure[]> {
  const compared = new Map<UnwordedFailure, UnwordedFailure>();
  for (const group of groupBy(failures, ({ origin }) => getNamespace(origin.target)).values()) {
    const target = group[0]?.origin.target;
    const source = target && findSchemaSource(target, settings);
    if (!source) continue;
    try {
      for (const [failure, result] of await compareWithCode(group, target, source, settings, budget))
        compared.set(failure, result);
    } catch {
      // The code's schema could not be asked in time, so nothing is claimed.
    }
  }
  return compared.size === 0 ? failures : failures.map((failure) => compared.get(failure) ?? failure);
}

async function compareWithCode(
  failures: readonly UnwordedFailure[],
  { db, collectionName }: Target,
  source: SchemaSource,
  settings: Settings,
  budget: Budget,
): Promise<Map<UnwordedFailure, UnwordedFailure>> {
  const compared = new Map<UnwordedFailure, UnwordedFailure>();
  const checkable = failures.flatMap((failure) => {
    const { document } = failure.diagnosis;
    return document ? [{ failure, document }] : [];
  });
  if (checkable.length === 0) return compared;
  const reader = new Reader(db, collectionName, budget.evidence, { isRationed: true });
  const code = await loadCodeSchema(source, reader, settings.schema);
  if (!code || code.ruleSet.queries.some(({ filter }) => findClockVariable(filter))) return compared;

  const documents = checkable.map(({ document }) => document);
  const outcomes = await checkOnServer(reader, code.ruleSet, documents, { mostPerLoop: settings.maxIssues });
  for (const [position, { failure }] of checkable.entries()) {
    const outcome = outcomes[position];
    if (!outcome || outcome.unchecked.length > 0) continue;
    const { diagnosis } = failure;
    const inCode = await reader.deadline.step(() => resolveUnions(outcome.violations));
    const isAllowed = createDriftTest(diagnosis.violations, inCode, code.undecidedPaths);
    const findDrift = (violation: Violation) => {
      return isAllowed(violation) ? describeDrift(violation, code, source, db.databaseName) : undefined;
    };
    compared.set(failure, { ...failure, diagnosis: { ...diagnosis, facts: { ...diagnosis.facts, findDrift } } });
  }
  return compared;
}

/** A schema with its parts and alternatives, which hold the paths of a model's discriminators. */
function listParts(schema: Document): Document[] {
  const { allOf = [], anyOf = [] } = schema;
  return [schema, ...[...allOf, ...anyOf].flatMap(listParts)];
}

function describeDrift(violation: Violation, code: CodeSchema, { modelName }: SchemaSource, database: string): Drift {
  if (modelName === undefined) return { database };
  let schemas = listParts(code.ruleSet.validator.$jsonSchema);
  for (const step of getSteps(violation).flatMap((name) => name.split(".")))
    schemas = schemas.flatMap((schema) => listChildSchemas(schema, step)).flatMap(listParts);
  const hasSameKeyword = schemas.some((schema) => violation.keyword in schema);
  return { database, model: { name: modelName, hasPath: schemas.length > 0, hasSameKeyword } };
}
