import { printParseErrorCode, visit } from "jsonc-parser";
import { excerpt } from "../../../mongo/bson/literal.js";
import { BadDocument } from "./located.js";

const PROBLEMS: Readonly<Record<string, string>> = {
  PropertyNameExpected: "a field name is missing; add one, or remove the comma before it",
  ValueExpected: "a value is missing; add one, or remove the comma before it",
  ColonExpected: "a colon is missing; add it after the field name",
  CommaExpected: "a comma or a closing bracket is missing; add it",
  CloseBraceExpected: "a closing } is missing; add it",
  CloseBracketExpected: "a closing ] is missing; add it",
  InvalidCommentToken: "documents cannot have comments; remove it",
  UnexpectedEndOfNumber: "a number is incomplete; add its last digits",
  UnexpectedEndOfString: "a string does not end on its line; close it, or write the line break as \\n",
  InvalidUnicode: "\\u needs four hexadecimal digits; write a plain backslash as \\\\",
  InvalidEscapeCharacter: "a string has an unknown escape; write a plain backslash as \\\\",
  InvalidCharacter: "a string has a control character; escape it, such as \\t for a tab",
};

export const CUT_SHORT = "the input ends inside this document; close it, or export the file again";

/** Throws the first syntax error. When more text may follow, an error that reaches the end is none yet. */
export function checkSyntax(text: string, isWhole: boolean): void {
  const onError = (code: number, offset: number, length: number) => {
    if (!isWhole && offset + length >= text.length) return;
    const name = printParseErrorCode(code);
    const problem =
      PROBLEMS[name] ??
      `unexpected ${excerpt(text.slice(offset, offset + length))}; put names and text in double quotes, and write other types as Extended JSON`;
    // Something that is missing belongs after the last token, which may be on an earlier line.
    const place = name.endsWith("Expected") ? text.slice(0, offset).trimEnd().length : offset;
    throw new BadDocument(`not valid JSON: ${problem}`, place);
  };
  visit(text, { onError }, { disallowComments: true });
}

/** Throws at the first name that an object has twice. */
export function checkNamesDiffer(text: string): void {
  const open: Set<string>[] = [];
  visit(text, {
    onObjectBegin: () => void open.push(new Set()),
    onObjectEnd: () => void open.pop(),
    onObjectProperty(name, offset) {
      const names = open.at(-1);
      if (names?.has(name)) throw new BadDocument(`the field "${excerpt(name)}" appears twice; keep one`, offset);
      names?.add(name);
    },
  });
}
