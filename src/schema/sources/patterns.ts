import type { Document } from "mongodb";
import { FORMATS } from "../formats.js";
import { without, withRule } from "./parts.js";

const SPACES = String.raw`\s\p{Z}\x{feff}`;
const TOKEN = /\\.|\[(?:\\.|[^\]\\])*\]|\$/gs;
/** PCRE looks behind only by a fixed length. */
const VARYING_LOOKBEHIND = /\(\?<[=!](?:\\.|\[(?:\\.|[^\]\\])*\]|[^)\\[])*?(?:[*+?]|\{\d*,)/;

/** A JavaScript pattern for PCRE, whose `\s` is ASCII and whose `$` lets a final newline through. */
export function patternOf(source: string, flags = ""): string {
  const rewritten = source.replace(TOKEN, (token) => {
    if (token === "$") return flags.includes("m") ? token : "\\z";
    if (token === "\\s") return `[${SPACES}]`;
    if (token === "\\S") return `[^${SPACES}]`;
    if (token === "[]" || token === "[^]") return token === "[]" ? "[^\\s\\S]" : "[\\s\\S]";
    const isSpaceAlone = token.startsWith("[") && !token.includes("\\S");
    // The last of the spaces is a character, which a hyphen after it would make the start of a range.
    return isSpaceAlone
      ? token.replace(/\\s-?|\\./gs, (member) =>
          member.startsWith("\\s") ? SPACES + member.slice(2).replace("-", "\\-") : member,
        )
      : token;
  });
  const kept = flags.replace(/[^ims]/g, "");
  return `${kept && `(?${kept})`}${rewritten}`;
}

export function withPattern(
  schema: Document,
  { source, flags }: Pick<RegExp, "source" | "flags">,
  message?: string,
): Document {
  if (/[vy]/.test(flags) || VARYING_LOOKBEHIND.test(source))
    return without(schema, "regex", "needs a part of JavaScript's regular expressions that the server lacks");
  return withRule(schema, { pattern: patternOf(source, flags) }, message);
}

/** The message for a library's named format, whose pattern would tell the reader little. */
export function formatMessage(format: string): string {
  const phrase = FORMATS.get(format)?.phrase ?? `a valid ${format.replaceAll("_", " ")}`;
  return `must be ${phrase}, found \${0}`;
}
