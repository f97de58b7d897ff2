// The parser gives a tree only for a pattern that it can match. Lint needs the parts of any pattern, a broken one too.

const ESCAPE = String.raw`\\Q.*?(?:\\E|$)|\\[pPxouNgk]\{[^{}]*\}|\\c.|\\.`;
const POSIX_CLASS = String.raw`\[:\^?[a-z]+:\]`;

const KINDS = {
  anchor: String.raw`[$^]|\\[bBAZzGK]`,
  escape: ESCAPE,
  class: String.raw`\[\^?\]?(?:\\[^Qc]|${POSIX_CLASS}|(?!${POSIX_CLASS})[^\]\\])*\]`,
  repeat: String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})[?+]?`,
  flags: String.raw`\(\?[ims-]+\)|\(\*UTF\)`,
  open: String.raw`\((?:\?(?:<?[=!]|[>|]|[ims-]*:|P?<\w+>|'\w+')|(?!\?|\*[A-Za-z:]))`,
  close: String.raw`\)`,
  or: String.raw`\|`,
  character: String.raw`[^(\[\\]`,
};

export interface Token {
  readonly kind: keyof typeof KINDS;
  readonly text: string;
}

const NAMES = Object.keys(KINDS) as Token["kind"][];
const TOKEN = new RegExp(NAMES.map((kind) => `(${KINDS[kind]})`).join("|"), "gsuy");

/** The parts of a pattern as PCRE reads them, up to the first that is rare or malformed, such as `(?x)` or `(?1)`. */
export function tokensOf(source: string): Token[] {
  return Array.from(source.matchAll(TOKEN), ([text, ...groups]) => ({
    kind: NAMES[groups.indexOf(text)] as Token["kind"],
    text,
  }));
}
