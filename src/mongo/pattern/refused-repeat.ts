import { MAX_COUNT, readCounts } from "./parse.js";
import { type Token, tokensOf } from "./tokens.js";

const REPEATABLE: readonly Token["kind"][] = ["character", "escape", "class", "close"];
const LOOKAROUND = /^\(\?<?[=!]/;

export interface RefusedRepeat {
  /** The repeat, with the part before it. */
  readonly text: string;
  readonly reason: "nothing to repeat" | "repeated twice" | "out of order" | "too many" | "in a lookbehind";
}

function reasonAgainst(repeat: Token, before: Token | undefined, lookaround = ""): RefusedRepeat["reason"] | undefined {
  const [least, most] = readCounts(repeat.text);
  if (before?.kind === "repeat") return "repeated twice";
  if (!before || !REPEATABLE.includes(before.kind)) return "nothing to repeat";
  if ([least, most].some((count) => count > MAX_COUNT && count < Infinity)) return "too many";
  if (least > most) return "out of order";
  // A repeated group may be an assertion, which has no length.
  const hasNoOneLength = least < most && before.kind !== "close";
  return hasNoOneLength && lookaround.includes("<") ? "in a lookbehind" : undefined;
}

/** The first repeat for which PCRE and PCRE2 both refuse a pattern. */
export function refusedRepeat(source: string): RefusedRepeat | undefined {
  const tokens = tokensOf(source);
  // For each open group, the nearest lookaround.
  const lookarounds: (string | undefined)[] = [];
  for (const [index, token] of tokens.entries()) {
    if (token.kind === "open") lookarounds.push(LOOKAROUND.exec(token.text)?.[0] ?? lookarounds.at(-1));
    if (token.kind === "close") lookarounds.pop();
    if (token.kind !== "repeat") continue;
    const before = tokens[index - 1];
    const reason = reasonAgainst(token, before, lookarounds.at(-1));
    if (reason) return { text: (before?.text ?? "") + token.text, reason };
  }
  return undefined;
}
