import type { Document } from "mongodb";
import { type LintFinding, lintAsServerReads } from "../../../check/lint/index.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { isWrapper, reviveWrappers } from "../../../schema/syntax/wrappers.js";
import { nameIn } from "../documents/seed-calls.js";
import { attempt, scriptObjects } from "../syntax/literals.js";
import { keyOf } from "../syntax/tree.js";
import { asError, lintOptions, UNREAD } from "./option-findings.js";
import type { Script } from "./script.js";
import { collectionCalls, strayOptionsIn, type ValidatorCall } from "./script-calls.js";

/** An error in one of a script's calls. */
interface ScriptFinding {
  readonly collection?: string;
  readonly line: number;
  readonly finding: LintFinding;
}

export interface ScriptLint {
  readonly findings: readonly ScriptFinding[];
  /** Whether every validator that it sets is in the file. */
  readonly isWhole: boolean;
}

/** The name of the first `{ $date: … }` or the like that is written out in a value. */
function findWrapper(value: unknown, key = ""): string | undefined {
  if (!isDocument(value) && !Array.isArray(value)) return undefined;
  if (scriptObjects.has(value) && isWrapper(key, value)) return Object.keys(value)[0];
  for (const [name, child] of Object.entries(value)) {
    const found = findWrapper(child, name);
    if (found) return found;
  }
  return undefined;
}

function lintCall(script: Script, { node, options, visit }: ValidatorCall, isTranslated: boolean): LintFinding[] {
  const { bindings } = visit;
  const fields = bindings.attempt(() => bindings.listQueriedFields(options));
  if (!fields) return [];
  const values: Document = {};
  let wrapper: string | undefined;
  for (const [name, field] of fields) {
    const value = attempt(() => script.readAsWritten(field, bindings, true));
    wrapper ??= findWrapper(value);
    values[name] = value instanceof SyntaxFault || wrapper ? UNREAD : reviveWrappers(value);
  }
  const isCreation = keyOf(node.callee) === "createCollection" || fields.has("create");
  const findings = lintOptions(values, isCreation ? "create" : "collMod");
  if (isTranslated) return findings;
  if (wrapper) {
    const message = `in a script, ${wrapper} is only a field's name: write ISODate(…), ObjectId(…), NumberLong(…) or the like`;
    findings.push(asError("extended-json-in-script", "#", message));
  }
  const ofRules = isDocument(values.validator) ? lintAsServerReads(values.validator) : [];
  return [...findings, ...ofRules.filter(({ severity }) => severity === "error")];
}

/** What goes wrong where a script's calls reach a server as they are written, or with their validators translated. */
export function lintScript(script: Script, isTranslated: boolean): ScriptLint {
  const ofCalls = collectionCalls(script.constants).flatMap((call) => {
    const place = {
      collection: nameIn(call.name, call.visit.bindings),
      line: script.lineAt((call.visit.origin ?? call.node).start),
    };
    return lintCall(script, call, isTranslated).map((finding) => ({ ...place, finding }));
  });
  const message = "a bracket closes createCollection before these options, so it sets no validator: move the bracket";
  const strays = strayOptionsIn(script.constants).map(({ start }) => ({
    line: script.lineAt(start),
    finding: asError("stray-options", "#", message),
  }));
  return { findings: [...ofCalls, ...strays], isWhole: script.omissions.length === 0 };
}
