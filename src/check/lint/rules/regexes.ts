import type { BSONRegExp } from "mongodb";
import { literal, quoted } from "../../../mongo/bson/literal.js";
import { isDocument, tagOf, typeOf } from "../../../mongo/bson/type.js";
import { lostBackslashes } from "../../../mongo/pattern/lost-backslashes.js";
import { type RefusedRepeat, refusedRepeat } from "../../../mongo/pattern/refused-repeat.js";
import { isJavaScriptOnly, mendPattern, portablePattern } from "../../../schema/portable-pattern.js";
import type { Condition, Filter } from "../filter.js";
import { type Fault, fatal } from "../finding.js";
import type { PlacedSchema } from "../place.js";

/** Syntax that JavaScript reads otherwise than PCRE, so that its complaints prove nothing. */
const READ_OTHERWISE = /\\[Qc]|\(\?#|\(\?[a-zA-Z]*x|\(\*|\[\^?\]|\[:/;
const BROKEN_IN_BOTH = /: (Unterminated group|Unmatched '\)'|Unterminated character class|\\ at end of pattern)$/;

function syntaxProblem(source: string): string | undefined {
  if (/^[*+?]/.test(source)) return "Nothing to repeat";
  if (READ_OTHERWISE.test(source)) return undefined;
  try {
    RegExp(source.replace(/^\(\?[ims]+\)/, ""));
    return undefined;
  } catch (error) {
    return BROKEN_IN_BOTH.exec((error as Error).message)?.[1];
  }
}

function unportablePattern(source: string, schemaPath: string): Fault[] {
  const portable = portablePattern(source);
  if (portable === source || isJavaScriptOnly(source)) return [];
  const message =
    mendPattern(source) === source
      ? `MongoDB 7.0 and later have PCRE2, which refuses this pattern or reads it otherwise: write ${quoted(portable, 120)}`
      : "MongoDB 6.0 and earlier refuse this pattern's Unicode property: mongo-why convert writes it out as ranges";
  return [{ rule: "unportable-pattern", schemaPath, message }];
}

const REPEAT_ADVICE: Readonly<Record<RefusedRepeat["reason"], string>> = {
  "nothing to repeat": "has nothing to repeat: remove the repeat, or put a backslash before it to match that character",
  "repeated twice": "repeats a repeat: remove one, or put the first in a group, as in (?:a{2})*",
  "out of order": "has the greater count first: swap them",
  "too many": "counts beyond 65,535: use minLength or maxLength for a length",
  "in a lookbehind":
    "gives a lookbehind more than one length: write one lookbehind for each length, or match the text itself",
};

function brokenPattern(source: string, schemaPath: string, flags: string): Fault[] {
  const problem = syntaxProblem(source)?.toLowerCase();
  if (problem) {
    const message = `${quoted(source)} is not a regular expression (${problem}): complete it, or escape the character`;
    return [fatal("invalid-pattern", schemaPath, message)];
  }
  // Under the x flag, a comment may hold anything.
  const repeat = flags.includes("x") && source.includes("#") ? undefined : refusedRepeat(source);
  if (!repeat) return unportablePattern(source, schemaPath);
  const message = `the server refuses ${quoted(source)}, as ${quoted(repeat.text)} ${REPEAT_ADVICE[repeat.reason]}`;
  return [fatal("refused-repeat", schemaPath, message)];
}

function lostBackslash(source: string, schemaPath: string): Fault[] {
  const lost = lostBackslashes(source);
  if (lost.length === 0) return [];
  const message = `${quoted(source)} seems to have lost the backslash of ${lost.join(" and ")}: in a JavaScript or JSON string, write every backslash twice, as in ${quoted(lost[0] ?? "")}`;
  return [{ rule: "lost-backslash", schemaPath, message }];
}

function patternFaults(source: string, schemaPath: string, flags = ""): Fault[] {
  return [...brokenPattern(source, schemaPath, flags), ...lostBackslash(source, schemaPath)];
}

export function patternWithSlashes(place: PlacedSchema): Fault[] {
  const { pattern } = place.schema;
  if (typeof pattern !== "string") return [];
  const [, body = "", flags = ""] = /^\/(.+)\/([dgimsuvxy]{0,4})$/s.exec(pattern) ?? [];
  // "/api/" and "/users/ids" are paths, so it takes an anchor, or the usual flags after a single part, to be sure.
  const isLiteral =
    /^\^|(?<!\\)\$$/.test(body) || (/^(?:i|g|gi|ig|[ig]+[msu])$/.test(flags) && !/(?<!\\)\//.test(body));
  if (!isLiteral) return [];
  const inline = flags.replace(/[^imsx]/g, "");
  const message = `the slashes and flags of this pattern are matched as text: write ${quoted((inline && `(?${inline})`) + body, 120)}`;
  const matchesNothing = body.startsWith("^") && !body.includes("|");
  const rulesOut = matchesNothing ? (["string"] as const) : undefined;
  return [{ rule: "regex-literal", schemaPath: place.at("pattern"), message, rulesOut }];
}

export function schemaPatterns(place: PlacedSchema): Fault[] {
  const { pattern, patternProperties } = place.schema;
  const names = isDocument(patternProperties) ? Object.keys(patternProperties) : [];
  const faults = names.flatMap((name) => patternFaults(name, place.at("patternProperties", name)));
  if (typeof pattern !== "string") return faults;
  return [...faults, ...patternWithSlashes(place), ...patternFaults(pattern, place.at("pattern"))];
}

function refusedFlags(flags: string, schemaPath: string): Fault[] {
  const refused = flags.replace(/[imsux]/g, "");
  const message = `MongoDB 6.0 refuses the regex flags ${quoted(refused)}: keep only i, m, s, u and x`;
  return refused ? [fatal("regex-flags", schemaPath, message)] : [];
}

function sourceFaults(source: string, { schemaPath, holder }: Condition, flags = ""): Fault[] {
  if (!isJavaScriptOnly(source)) return patternFaults(source, schemaPath, flags + literal(holder.$options ?? ""));
  const message = `the server refuses JavaScript's own regex syntax: write ${quoted(portablePattern(source), 120)}`;
  return [fatal("invalid-pattern", schemaPath, message)];
}

function regexFaults(regex: RegExp | BSONRegExp, condition: Condition): Fault[] {
  const { schemaPath, operator, holder } = condition;
  const isNative = tagOf(regex) === undefined;
  const { source, flags, pattern, options } = regex as RegExp & BSONRegExp;
  const faults = sourceFaults(isNative ? source : pattern, condition, options);
  const add = (message: string, isFatal = false) => faults.push({ rule: "regex-flags", schemaPath, message, isFatal });
  if (operator === "$regex" && holder.$options && (isNative ? /[gim]/.test(flags) : options !== ""))
    add("the server refuses flags in both $regex and $options: keep them in one", true);
  if (!isNative) return [...faults, ...refusedFlags(options, schemaPath)];
  // Without a dot, the s flag changes nothing.
  const hasDot = source.replace(/\\.|\[(?:\\.|[^\]\\])*\]/gs, "").includes(".");
  if (flags.includes("g") && !flags.includes("s"))
    add("the driver sends the g flag as s, which lets a dot match line breaks: remove it");
  if (flags.includes("s") && !flags.includes("g") && hasDot)
    add('the driver drops the s flag of a RegExp: use { $regex, $options: "s" }');
  if (flags.includes("y")) add("the driver drops the y flag of a RegExp: start the pattern with ^ instead");
  return faults;
}

export function queryRegexes({ conditions }: Filter): Fault[] {
  return conditions.flatMap((condition) => {
    const { operator, operand, schemaPath } = condition;
    if (operator === "$options" && typeof operand === "string") return refusedFlags(operand, schemaPath);
    if (operator === "$regex" && typeof operand === "string") return sourceFaults(operand, condition);
    if (!["$regex", "$in", "$nin", "$all"].includes(operator)) return [];
    const regexes = [operand].flat().filter((value) => typeOf(value) === "regex") as (RegExp | BSONRegExp)[];
    return regexes.flatMap((regex) => regexFaults(regex, condition));
  });
}
