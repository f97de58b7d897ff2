import { describe, expect, it } from "vitest";
import { compilePattern } from "../../../src/mongo/pattern/pattern.js";

const { raw } = String;

function outcome(source, text) {
  const pattern = compilePattern(source);
  return { verdict: pattern.test(text), needsServer: pattern.needsServer(text) };
}

const decided = (verdict) => ({ verdict, needsServer: false });
const UNDECIDED = { verdict: undefined, needsServer: true };

describe("compilePattern", () => {
  it.each([
    raw`(a)\1`,
    raw`(?<name>a)\k<name>`,
    "(a(?R)?)",
    "(a)(?(1)b|c)",
    "(*UCP)a",
    "a(*SKIP)b",
    "(?>a)",
    "(ab)++",
    raw`\X`,
    raw`a\Kb`,
  ])("leaves %j to the server", (source) => {
    expect(outcome(source, "a")).toEqual(UNDECIDED);
  });

  it.each(["(", "a)", "[a", "[b-a]", "*a", "a{2,1}", "a{70000}", "a\\", "a\0", "\\u0041", "[:alpha:]", raw`\p{Nope}`])(
    "has no verdict for the invalid %j",
    (source) => {
      expect(outcome(source, "a")).toEqual(UNDECIDED);
    },
  );

  it.each([
    ["^(a+)+$", `${"a".repeat(5000)}!`],
    ["^(a|a)*$", `${"a".repeat(5000)}!`],
    [raw`^(\w*\s*)*$`, `${"a ".repeat(2000)}!`],
    ["a*a*a*a*a*a*b", "a".repeat(5000)],
    [raw`\s+$`, `${" ".repeat(100_000)}a`],
    ["^(?=(a+)+$)(?!b)", `${"a".repeat(5000)}!`],
    [`^${"a?".repeat(60)}${"a".repeat(60)}b`, "a".repeat(60)],
    [`${"(|)".repeat(60)}b`, "a"],
  ])("refuses a text on which %j would backtrack without end", (source, text) => {
    expect(outcome(source, text)).toEqual(decided(false));
  });

  it("has no verdict where neither engine would be quick", () => {
    expect(outcome("^(a+)+$", `${"a".repeat(2_000_000)}!`)).toEqual(UNDECIDED);
    expect(outcome("b(?=(a+)+$)", `b${"a".repeat(100)}!`)).toEqual(UNDECIDED);
  });

  it("asks about a match that the server may give up on", () => {
    expect(outcome("^(a|b)*$", "ab".repeat(100))).toEqual(decided(true));
    expect(outcome("^(a|b)*$", "ab".repeat(5000))).toEqual({ verdict: true, needsServer: true });
  });

  it.each([
    ["^[a-z]+$", "a"],
    ["^[^<>]*$", "中"],
  ])("decides %j on 16 million characters", (source, character) => {
    const text = character.repeat(16_000_000);
    expect(outcome(source, text)).toEqual(decided(true));
    expect(outcome(source, `${text}<`)).toEqual(decided(false));
  });

  it("allows a long run its final newline, as a short one", () => {
    const text = "a".repeat(4_000_000);
    expect(outcome("^[a-z]{8,}$", `${text}\n`)).toEqual(decided(true));
    expect(outcome("^[a-z]{8,}$", `${text}\n\n`)).toEqual(decided(false));
    expect(outcome(raw`^[a-z]{8,}\z`, `${text}\n`)).toEqual(decided(false));
  });

  it.each([
    ["nested counts", "(((a{0,1000}){1000}){1000}){1000}"],
    ["deep nesting", `${"(".repeat(2000)}a${")".repeat(2000)}`],
    ["a huge source", "(a|b)*".repeat(5000)],
    ["many large classes", raw`[\pL\pM]`.repeat(500)],
  ])("gives up on %s", (_, source) => {
    expect(outcome(source, "a".repeat(100))).toEqual(UNDECIDED);
  });
});
