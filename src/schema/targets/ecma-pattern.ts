import { toRegExp } from "../../mongo/pattern/native.js";
import { parse } from "../../mongo/pattern/parse.js";
import { Unsupported } from "../../mongo/pattern/tree.js";
import { DOT, SPACES as ECMA_SPACES } from "../ecmascript/spellings.js";

const TOKEN = /\[\\s\\S\]|\[\^?\]?(?:\\.|[^\]\\])*\]|\\[xpP]\{\w+\}|\\.|\(\?(?:[:=!]|<[=!])?|./gsu;
const CLASS_TOKEN = /\\[xpP]\{\w+\}|\\.|\[[:.=]|./gsu;
/** What the two dialects read differently, and no short spelling mends. */
const FOREIGN = /^(?:\\[0-9ckvSu]|\(\?$|\[[:.=]$|\[\^?\])/;
const SPACES = "\\t-\\r ";

const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ["\\A", "^"],
  ["\\z", "$"],
  ["$", "(?=\\n?$)"],
  [".", "[^\\n]"],
  ["\\s", `[${SPACES}]`],
  ["\\S", `[^${SPACES}]`],
  ["[\\s\\S]", "[\\s\\S]"],
  [DOT, "."],
  [`[${ECMA_SPACES}]`, "\\s"],
  [`[^${ECMA_SPACES}]`, "\\S"],
]);

function shared(token: string): string {
  if (FOREIGN.test(token)) throw new Unsupported();
  return token.replace(/^\\x\{/, "\\u{");
}

/** Changes as little as it can, so that the author still knows the pattern. */
function respelled(pattern: string): string {
  const source = pattern.replace(TOKEN, (token, offset) => {
    if (token === "$" && offset === pattern.length - 1) return "\\n?$";
    const spelling = SPELLINGS.get(token);
    if (spelling) return spelling;
    if (!token.startsWith("[")) return shared(token);
    if (/-\\s|\\s-[^\]]/.test(token)) throw new Unsupported();
    return `[${shared(token)
      .slice(1)
      .replace(CLASS_TOKEN, (member) => (member === "\\s" ? SPACES : shared(member)))}`;
  });
  new RegExp(source, "u");
  return source;
}

const rebuilt = (pattern: string) => toRegExp(parse(pattern).root).source;

/** A PCRE pattern as ECMAScript that means the same under the `u` flag, if there is one. */
export function toEcmaPattern(pattern: string): string | undefined {
  for (const attempt of [respelled, rebuilt]) {
    try {
      return attempt(pattern.replace(/^\(\*UTF8?\)/, ""));
    } catch (error) {
      if (!(error instanceof Unsupported || error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}
