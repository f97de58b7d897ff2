import { count } from "../messages/wording/phrases.js";
import { printable } from "../mongo/bson/literal.js";
import { groupLines, mendableLines, totalsLine } from "../tools/audit/text.js";
import { changeLines, evidenceLines, verdictColour } from "../tools/evolve/diff-text.js";
import type { Plan } from "../tools/evolve/plan.js";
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
