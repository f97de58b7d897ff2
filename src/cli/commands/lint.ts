import { lintAsServerReads, lintValidator } from "../../check/lint/index.js";
import { count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn } from "../terminal.js";
import { converted, writtenIn } from "../validator-file.js";

interface LintFlags extends ConnectionFlags, SchemaFlags {
  readonly collection?: string;
  readonly converted?: boolean;
  readonly json?: boolean;
}

async function validatorOf(path: string | undefined, flags: LintFlags) {
  if (path !== undefined && flags.collection === undefined) {
    const file = await writtenIn(path, flags);
    return flags.converted || file.isOfLibrary ? converted(file, flags) : file;
  }
  if (path === undefined && flags.collection !== undefined)
    return withCollection(flags.collection, flags, existingRules);
  throw new UserError("name one validator: a FILE or --collection DB.COLLECTION");
}

export async function lint(path: string | undefined, flags: LintFlags): Promise<number> {
  const { validator } = await validatorOf(path, flags);
  if (flags.collection !== undefined && Object.keys(validator).length === 0)
    warn(printable(`${flags.collection} has no validator`));
  const findings = flags.collection === undefined ? lintValidator(validator) : lintAsServerReads(validator);
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const lines = findings.flatMap(({ severity, schemaPath, rule, message }) => [
    `${paint(severity === "error" ? "red" : "yellow", severity.padEnd(7))}  ${printable(schemaPath)}  ${paint("dim", `(${rule})`)}`,
    `         ${printable(message)}`,
  ]);
  if (flags.json) printJson(findings);
  else
    print(
      ...lines,
      findings.length === 0
        ? "No findings"
        : `${count(errors, "error")}, ${count(findings.length - errors, "warning")}`,
    );
  if (!flags.json && findings.some(({ rule }) => rule === "needs-conversion"))
    print("apply translates standard JSON Schema; lint what it would send with --converted");
  return errors > 0 ? FOUND_FAULTS : ALL_WELL;
}
