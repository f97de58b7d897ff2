import type { RuleChange } from "../evolve/rule-changes.js";
import type { Paint } from "../render/audit-text.js";
import { pathLabel } from "../render/issue-lines.js";

const STYLES = { tightens: "red", loosens: "green", changes: "yellow", notes: "dim" } as const;
const WIDEST_ALIGNED_PATH = 40;

export function changeLines(changes: readonly RuleChange[], paint: Paint): string[] {
  const width = Math.min(
    changes.reduce((widest, { path }) => Math.max(widest, pathLabel(path).length), 0),
    WIDEST_ALIGNED_PATH,
  );
  return changes
    .toSorted((left, right) => left.path.localeCompare(right.path))
    .map(({ effect, path, before, after }) => {
      const rule = before && after ? `${before} → ${after}` : after ? `+ ${after}` : `- ${before}`;
      return `  ${paint(STYLES[effect], effect.padEnd(8))}  ${pathLabel(path).padEnd(width)}  ${rule}`;
    });
}
