// Writes the draft of a file of fixes. Each choice is one line, and an item of its collection's list. So any of them can
// be taken together: as keys of a mapping, two choices of `map` would be a duplicate.
import { sentence } from "../../messages/text/issue-lines.js";
import { allOf } from "../../messages/wording/phrases.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { groupBy } from "../../util/lists.js";
import type { CountedValue } from "../audit/result.js";
import { formatCount, listValues, withCommas } from "../audit/text.js";
import type { GivenOption } from "../fixes/fix.js";
import { isMarkerOfNothing } from "../fixes/markers.js";
import type { Choices, RepairGroup, RepairResult } from "../repair/result.js";
import { PLACEHOLDERS } from "./node.js";

const HEADER = `# Fixes for mongo-why repair. Lossless fixes are always made, and are not listed. Where the data is right, change the schema.
# To take a choice, delete the # before its dash, and fill in what stands in <>. Take several, or add your own.
# A fix acts only where a document is invalid. For a value, map comes first, then blank, rename, compute and guess,
# and last set or unset. blank and guess hold for every field of their collection.
# Values are YAML or Extended JSON: 5, true, "text", { $date: "2024-01-31T12:00:00Z" }, { $numberDecimal: "9.99" }.
# In an expression, $$value is the old value: { $dateFromString: { dateString: $$value, format: "%d.%m.%Y" } }.`;

const VALUES_SHOWN = 10;
/** Among too many texts to list, one gets a line of `map` if it has at least this share. */
const LEAST_SHARE_TO_MAP = 0.02;

const NOTHING_NUMBER = /^(?:-99+(?:\.9+)?|NaN)$/;
const YES = /^\s*(?:y|yes|t|true|on|1)\s*$/i;
const NO = /^\s*(?:n|no|f|false|off|0)\s*$/i;

/** Whatever could end a line, that YAML does not allow in a file, or that a reader could not see. */
const UNSAFE = /(?! )[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;

const escapeUnit = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
const escapeUnsafe = (text: string) => text.replace(UNSAFE, (char) => char.split("").map(escapeUnit).join(""));
const formatText = (text: string) => escapeUnsafe(JSON.stringify(text));
const formatName = (name: string) => (/^[A-Za-z_][\w.*-]*$/.test(name) ? name : formatText(name));
const formatComment = (text: string) => `  # ${escapeUnsafe(text)}`;
const formatChoice = (choice: string, note?: string) => `  #- ${choice}${note ? formatComment(note) : ""}`;

/** A value in YAML, if it is a common way to say "nothing". Others, such as 0, may mean something in another field. */
function formatBlank(value: unknown): string | undefined {
  if (value === null) return "null";
  if (typeof value === "string") return isMarkerOfNothing(value) ? formatText(value) : undefined;
  if (isNumeric(value) && NOTHING_NUMBER.test(String(value))) return String(value).replace("NaN", ".nan");
  return undefined;
}

function listOpenValues({ values, alreadyListed }: Choices): CountedValue[] {
  return values.values.filter(({ value }) => !alreadyListed.has(value));
}

/** One option `blank` with all the markers of nothing, if there are any. */
function listBlanks(choices: Choices): string[] {
  const blanks = new Set(listOpenValues(choices).flatMap(({ stored }) => formatBlank(stored) ?? []));
  return blanks.size > 0 ? [`blank: [${[...blanks].join(", ")}]`] : [];
}

function listMapChoices(path: string, choices: Choices, isAllGuessed: boolean): string[] {
  const { values, others } = choices.values;
  const total = values.reduce((sum, { count }) => sum + count, others);
  const booleans: string[] = [];
  const lines: string[] = [];
  for (const counted of listOpenValues(choices)) {
    const { stored, count } = counted;
    // Text that is not UTF-8 is read with U+FFFD, and is never written.
    if (typeof stored !== "string" || stored.includes("\uFFFD")) continue;
    const key = formatText(stored);
    if (choices.wantsBoolean && (YES.test(stored) || NO.test(stored))) booleans.push(`${key}: ${YES.test(stored)}`);
    else if (!isAllGuessed && (others === 0 || count >= LEAST_SHARE_TO_MAP * total))
      lines.push(formatChoice(`map: { ${path}: { ${key}: ${PLACEHOLDERS.value} } }`, formatCount(counted)));
  }
  return booleans.length > 0 ? [formatChoice(`map: { ${path}: { ${booleans.join(", ")} } }`), ...lines] : lines;
}

function listOptionChoices(option: GivenOption, group: RepairGroup, choices: Choices): string[] {
  const path = formatName(group.path);
  switch (option) {
    case "blank":
      return listBlanks(choices).map((blanks) => formatChoice(blanks));
    case "map":
      return listMapChoices(path, choices, group.guessable === group.fixes.none);
    case "unset":
      return [formatChoice(`unset: [${path}]`)];
    case "set":
      return [formatChoice(`set: { ${path}: ${PLACEHOLDERS.value} }`)];
    case "compute":
      return [formatChoice(`compute: { ${path}: ${PLACEHOLDERS.expression} }`)];
    case "rename": {
      const isExtra = group.keyword === "additionalProperties";
      return [
        formatChoice(`rename: { ${isExtra ? `${path}: ${PLACEHOLDERS.path}` : `${PLACEHOLDERS.path}: ${path}`} }`),
      ];
    }
  }
}

function listChoices(group: RepairGroup): string[] {
  const { choices, guessable } = group;
  if (!choices) return [];
  const lines = choices.options.flatMap((option) => listOptionChoices(option, group, choices));
  if (choices.guessSample === undefined) return lines;
  return [formatChoice("guess: true", `for ${withCommas(guessable)}, as in ${choices.guessSample}`), ...lines];
}

function describeCause(group: RepairGroup): string[] {
  const { fixes, choices, failed = [], filter } = group;
  const lines = [`${withCommas(fixes.none)} ${fixes.none === 1 ? "document" : "documents"}: ${sentence(group, 300)}`];
  if (choices?.values.values.length) lines.push(`  values: ${listValues(choices.values, VALUES_SHOWN)}`);
  if (group.keyword === "enum" && group.guessable < fixes.none)
    lines.push("  a value that is rare but right needs no fix: add it to the schema's enum");
  for (const blanks of choices?.isRequired ? listBlanks(choices) : [])
    lines.push(`  the schema requires this field; if you make it optional, you can add - ${blanks}`);
  if (failed.length > 0) lines.push(`  not mended by your ${allOf(failed)}`);
  const obstacle = choices?.isShardKey ? "repair never changes a shard key" : "no fix can name this place";
  if (!choices?.options.length && (choices?.isShardKey || group.guessable < fixes.none))
    lines.push(
      `  ${obstacle}: mend by hand, or change the schema`,
      ...(filter ? [`  find: ${shellText(filter)}`] : []),
    );
  return lines.map(formatComment);
}

/** The causes at one path share their choices, since a fix for that path is one for all of them. */
function formatPath(groups: readonly RepairGroup[]): string[] {
  return [...groups.flatMap(describeCause), ...new Set(groups.flatMap(listChoices)), ""];
}

/** The text of a draft. The results are those of dry runs that have looked for `choices`. */
export function formatDraft(collections: readonly { name: string; result: RepairResult }[]): string {
  const lines = [HEADER, ""];
  for (const { name, result } of collections) {
    const open = result.groups.filter(({ fixes }) => fixes.none > 0);
    if (open.length === 0) continue;
    lines.push(`${formatName(name)}:`, ...[...groupBy(open, ({ path }) => path).values()].flatMap(formatPath));
  }
  if (lines.length === 2) lines.push("# Every cause has a fix, so there is nothing to choose.", "");
  return lines.join("\n");
}
