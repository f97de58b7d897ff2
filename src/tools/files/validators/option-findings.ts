import type { Document } from "mongodb";
import type { LintFinding } from "../../../check/lint/index.js";
import { inSchema } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { findClashes } from "../../evolve/option-clashes.js";
import { type Command, OPTION_FORMS } from "../../evolve/option-forms.js";
import { pickOtherOptions } from "../../evolve/stated-options.js";
import { hasValidatorNames } from "./candidate.js";

/** Stands for the value of an option that only running would tell. */
export const UNREAD = Symbol("unread");

export const asError = (rule: string, schemaPath: string, message: string): LintFinding => ({
  rule,
  severity: "error",
  schemaPath,
  message,
});

/** `pickOtherOptions` passes over what only steers a command or the driver, such as `writeConcern`. */
const isForDriver = (name: string) => Object.keys(pickOtherOptions({ [name]: 1 })).length === 0;

function adviseOnUnknown(name: string, command: Command): string {
  if (name.startsWith("$") || (name !== "validator" && hasValidatorNames([name])))
    return "put the rules under validator, as in { validator: { $jsonSchema: … } }";
  const meant = nearestName(name, Object.keys(OPTION_FORMS[command]));
  return meant ? `did you mean "${meant}"?` : "remove it";
}

/** What a server refuses among the options of one command. */
export function lintOptions(options: Document, command: Command): LintFinding[] {
  const findings: LintFinding[] = [];
  const add = (rule: string, name: string, message: string) =>
    findings.push(asError(rule, inSchema("#", name), message));
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === null) continue;
    const form = Object.hasOwn(OPTION_FORMS[command], name) ? OPTION_FORMS[command][name] : undefined;
    if (form) {
      const [wanted, fits] = form;
      if (value !== UNREAD && !fits(value)) add("invalid-option", name, `${name} must be ${wanted}`);
    } else if (!isForDriver(name)) {
      add("unknown-option", name, `the server refuses the option ${quoted(name)}: ${adviseOnUnknown(name, command)}`);
    }
  }
  if (command === "create") for (const { name, message } of findClashes(options)) add("invalid-option", name, message);
  return findings;
}
