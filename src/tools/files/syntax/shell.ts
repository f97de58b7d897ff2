import { type Expression, parseExpressionAt, tokenizer, tokTypes } from "acorn";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { TOO_NESTED } from "./literals.js";
import { type ReadingOptions, ValueReader } from "./values.js";

const SYNTAX = { ecmaVersion: "latest", preserveParens: true } as const;

function parseOnly(text: string): Expression {
  const node = parseExpressionAt(text, 0, SYNTAX);
  const second = node.type === "SequenceExpression" ? node.expressions[1] : undefined;
  let rest = second?.start;
  // Spaces keep the offsets of what follows the value.
  for (const token of tokenizer(" ".repeat(node.end) + text.slice(node.end), SYNTAX)) {
    if (token.type === tokTypes.semi) continue;
    rest ??= token.start;
    break;
  }
  if (rest !== undefined) throw new SyntaxFault("there is more after the end of the value; check the brackets", rest);
  return node;
}

/** An error of acorn's as a fault in our words. Any other error comes back as it is. */
export function asFault(error: unknown, text: string): unknown {
  const { pos, message } = error as { pos?: number; message: string };
  if (pos === undefined) return error;
  if (message.includes("stack space")) return new SyntaxFault(TOO_NESTED, pos);
  const end = text.trimEnd().length;
  if (pos >= end) return new SyntaxFault("the text ends before the value does; check the closing brackets", end);
  const found = JSON.stringify(/^.{1,20}/u.exec(text.slice(pos))?.[0] ?? "");
  const problem = message.replace(/ \(\d+:\d+\)$/, "").replace(/^./, (letter) => letter.toLowerCase());
  return new SyntaxFault(
    problem === "unexpected token" ? `unexpected ${found}; check the commas, quotes and brackets before it` : problem,
    pos,
  );
}

/** One value in JSON or the shell's syntax, as Extended JSON. Throws `SyntaxFault`. */
export function parseShellSyntax(text: string, options: ReadingOptions = {}): unknown {
  try {
    return new ValueReader(text, options).read(parseOnly(text));
  } catch (error) {
    throw asFault(error, text);
  }
}
