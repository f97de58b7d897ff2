import { oneLine, pathLabel, sentence } from "../../messages/text/issue-lines.js";
import { printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import type { Paint } from "../audit/text.js";
import type { RuleChange, ValidatorDiff } from "./diff-result.js";
import { isCollectionOption } from "./stated-options.js";

const STYLES = { tightens: "red", loosens: "green", changes: "yellow", notes: "dim" } as const;
const WIDEST_ALIGNED_PATH = 40;

const placeOf = ({ path, keyword }: RuleChange) =>
  path === "" && isCollectionOption(keyword) ? "the collection" : pathLabel(path);

export function changeLines(changes: readonly RuleChange[], paint: Paint): string[] {
  const widest = changes.reduce((most, change) => Math.max(most, placeOf(change).length), 0);
  const width = Math.min(widest, WIDEST_ALIGNED_PATH);
  return changes
    .toSorted((left, right) => left.path.localeCompare(right.path))
    .map((change) => {
      const { effect, before, after } = change;
      let rule = `${before} → ${after}`;
      if (!after) rule = `- ${before}`;
      else if (!before) rule = `+ ${after}`;
      return `  ${paint(STYLES[effect], effect.padEnd(8))}  ${placeOf(change).padEnd(width)}  ${rule}`;
    });
}

/** The example or the undecided rule, under a verdict. */
export function evidenceLines({ example, issues = [], undecided }: ValidatorDiff): string[] {
  if (undecided) return [printable(`  could not decide ${undecided.keyword} at ${pathLabel(undecided.path)}`)];
  if (!example) return [];
  return [
    `  accepted before: ${oneLine(shellText(example), 2000)}`,
    ...issues.map((issue) => `  refused now: ${sentence(issue, 300)}`),
  ];
}

export const verdictColour = ({ verdict }: ValidatorDiff) =>
  (({ safe: "green", breaking: "red", unknown: "yellow" }) as const)[verdict];
