import type { Document } from "mongodb";
import { translatePattern, translateRegExp } from "../ecmascript/pattern.js";
import { FORMATS } from "../formats.js";
import { namePattern } from "../name-patterns.js";
import { without, withRule } from "./parts.js";

export function withPattern(
  schema: Document,
  { source, flags }: Pick<RegExp, "source" | "flags">,
  message?: string,
): Document {
  const { pattern, allowance, loss } = translateRegExp(source, flags);
  const noted = loss ? without(schema, "regex", loss) : schema;
  if (pattern === undefined) return noted;
  if (!allowance) return withRule(noted, { pattern }, message);
  return withRule(noted, { anyOf: [withRule({}, { pattern }, message), allowance] });
}

/** For a library whose JSON Schema holds patterns of names as text. */
export function withNamePatterns(schema: Document, flags: string): Document {
  if (!schema.patternProperties) return schema;
  const rules = Object.entries(schema.patternProperties).map(([source, rule]) => [
    namePattern(translatePattern(source, flags)),
    rule,
  ]);
  return { ...schema, patternProperties: Object.fromEntries(rules) };
}

/** The message for a library's named format, whose pattern would tell the reader little. */
export function formatMessage(format: string): string {
  const phrase = FORMATS.get(format)?.phrase ?? `a valid ${format.replaceAll("_", " ")}`;
  return `must be ${phrase}, found \${0}`;
}
