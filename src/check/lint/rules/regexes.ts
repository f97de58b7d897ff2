import type { BSONRegExp } from "mongodb";
import { quoted } from "../../../mongo/bson/literal.js";
import { isDocument, tagOf, typeOf } from "../../../mongo/bson/type.js";
import { isJavaScriptOnly, mendPattern } from "../../../schema/mend-pattern.js";
import { portablePattern } from "../../../schema/portable-pattern.js";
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

function brokenPattern(source: string, schemaPath: string): Fault[] {
  const problem = syntaxProblem(source)?.toLowerCase();
  if (!problem) return unportablePattern(source, schemaPath);
  const message = `${quoted(source)} is not a regular expression (${problem}): complete it, or escape the character`;
  return [fatal("invalid-pattern", schemaPath, message)];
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
  const faults = names.flatMap((name) => brokenPattern(name, place.at("patternProperties", name)));
  if (typeof pattern !== "string") return faults;
  return [...faults, ...patternWithSlashes(place), ...brokenPattern(pattern, place.at("pattern"))];
}

function refusedFlags(flags: string, schemaPath: string): Fault[] {
  const refused = flags.replace(/[imsux]/g, "");
  const message = `MongoDB 6.0 refuses the regex flags ${quoted(refused)}: keep only i, m, s, u and x`;
  return refused ? [fatal("regex-flags", schemaPath, message)] : [];
}

function sourceFaults(source: string, schemaPath: string): Fault[] {
  if (!isJavaScriptOnly(source)) return brokenPattern(source, schemaPath);
  const message = `the server refuses JavaScript's own regex syntax: write ${quoted(portablePattern(source), 120)}`;
  return [fatal("invalid-pattern", schemaPath, message)];
}

function regexFaults(regex: RegExp | BSONRegExp, { schemaPath, operator, holder }: Condition): Fault[] {
  const isNative = tagOf(regex) === undefined;
  const { source, flags, pattern, options } = regex as RegExp & BSONRegExp;
  const faults = sourceFaults(isNative ? source : pattern, schemaPath);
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
    if (operator === "$regex" && typeof operand === "string") return sourceFaults(operand, schemaPath);
    if (!["$regex", "$in", "$nin", "$all"].includes(operator)) return [];
    const regexes = [operand].flat().filter((value) => typeOf(value) === "regex") as (RegExp | BSONRegExp)[];
    return regexes.flatMap((regex) => regexFaults(regex, condition));
  });
}
