import { count } from "../messages/wording/phrases.js";
import { printable } from "../mongo/bson/literal.js";
import { shellText } from "../mongo/bson/shell-text.js";
import { groupLines, mendableLines, totalsLine } from "../tools/audit/text.js";
import type { Decision } from "../tools/evolve/decide.js";
import { changeLines, evidenceLines, verdictColour } from "../tools/evolve/diff-text.js";
import type { Plan } from "../tools/evolve/plan.js";
import { commandFor, needsCreateCollection, optionsFor } from "../tools/evolve/rules-command.js";
import { paint } from "./terminal.js";

function verdictLine({ diff, audit }: Plan): string {
  const verdict = diff.verdict === "unknown" ? "not known to be safe" : diff.verdict;
  if (!audit) return `The change is ${verdict}.`;
  const stored =
    audit.invalid === 0
      ? "no stored document is affected"
      : `${count(audit.invalid, "stored document")} ${audit.invalid === 1 ? "is" : "are"} invalid under it`;
  return `The change is ${verdict}, and ${stored}.`;
}

/** What changes for one collection, and whom that breaks. */
export function planLines(plan: Plan): string[] {
  const { reader, current, next, diff, audit } = plan;
  const setting = (name: "level" | "action") =>
    `${name} ${current && current[name] !== next[name] ? `${current[name]} → ` : ""}${next[name]}`;
  const heading = printable(`${reader.namespace}${current ? "" : " (new)"}: ${setting("level")}, ${setting("action")}`);
  // The heading shows the settings.
  const changes = diff.changes.filter(({ keyword }) => keyword !== "validationLevel" && keyword !== "validationAction");
  const hasChanges = changes.length > 0 || diff.verdict !== "safe";
  const rules = changes.length > 0 ? changeLines(changes, paint) : ["  no rule changes"];
  const verdict =
    current && hasChanges
      ? [paint(verdictColour(diff), verdictLine(plan)), ...(audit?.invalid ? [] : evidenceLines(diff))]
      : [];
  const stored =
    audit && current
      ? [
          paint("bold", `Under the new validator: ${totalsLine(audit)}`),
          ...groupLines(audit.groups, paint),
          ...mendableLines(audit),
        ]
      : [];
  return [paint("bold", heading), ...rules, ...verdict, ...stored];
}

function describeDifference({ reader, current, mismatch, isUnchanged }: Plan): string {
  if (!current) return "The collection does not exist.";
  if (mismatch) return `${mismatch}.`;
  return isUnchanged
    ? `${reader.namespace} has this validator, but does not enforce it.`
    : "The server differs from the file.";
}

export function describeOutcome(decision: Decision, obstacle: string | undefined): string {
  const { reader, outcome } = decision;
  const lines = {
    unchanged: `${reader.namespace} already has this validator, so it is unchanged.`,
    refused: `Not applied: ${obstacle}`,
    skipped: "Not applied, as another collection is held back.",
    superseded: "Not applied, as these rules are those of an earlier revision.",
    differs: describeDifference(decision),
    "dry-run": "Dry run: nothing was changed.",
    applied: "Applied.",
  };
  return paint(/refused|differs|skipped/.test(outcome) ? "red" : "green", printable(lines[outcome]));
}

/** The mongosh command that carries a plan out. */
export function writeShellCommand(plan: Plan): string {
  const { db, collectionName } = plan.reader;
  const call = needsCreateCollection(plan)
    ? `createCollection(${shellText(collectionName)}, ${shellText(optionsFor(plan))})`
    : `runCommand(${shellText(commandFor(plan))})`;
  return `db.getSiblingDB(${shellText(db.databaseName)}).${call};`;
}
