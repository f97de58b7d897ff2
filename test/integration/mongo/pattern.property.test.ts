import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { complement, has, membersOf, only, without } from "../../../src/mongo/pattern/code-points.js";
import { linearMatcher } from "../../../src/mongo/pattern/linear.js";
import { parse } from "../../../src/mongo/pattern/parse.js";
import { compilePattern } from "../../../src/mongo/pattern/pattern.js";
import { inAnyCase, SETTLED, unicodeProperty } from "../../../src/mongo/pattern/unicode.js";
import { Deadline } from "../../../src/mongo/server/deadline.js";
import { askPatterns } from "../../../src/mongo/server/patterns.js";
import { Reader } from "../../../src/mongo/server/reader.js";
import { mendPattern, portablePattern } from "../../../src/schema/portable-pattern.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const { db, major, collection, commandsDuring } = await scratchDatabase();
const { raw } = String;

const ask = (questions) => askPatterns(new Reader(db, "absent", new Deadline(100_000)), questions);
const askAbout = (pattern, texts) => ask(texts.map((text) => ({ pattern, text })));

describe("named cases", () => {
  it.each([
    ["(?i)^abc$", ["aBC"], ["abd"]],
    ["^(a(?i)b|c)d$", ["aBd", "Cd"], ["Abd", "cD"]],
    ["(?i)^[a-z]é$", ["\u212aÉ", "ſé"], ["ıé"]],
    [raw`(?i)^\w[[:upper:]]$`, ["ka"], ["\u212aa"]],
    ["(?s)^a.b$", ["a\nb"], ["ab"]],
    ["(?m)^b$", ["a\nb\nc"], ["a\rb"]],
    ["(?m)^$", ["a\n\n"], ["a\n"]],
    ["(?x) ^ a + [ ] b # note\n $", ["aa b"], ["a  b"]],
    [raw`\Aa\z`, ["a"], ["a\n"]],
    [raw`^a\Z`, ["a\n"], ["a\n\n"]],
    ["^a$", ["a", "a\n"], ["a\r\n", "a\0b"]],
    ["^.$", ["\r", "\u2028", "😀", "\0", "\ud800"], ["\n"]],
    [raw`^\x{fffd}$`, ["\ud800"], ["😀"]],
    [raw`^\w\s\d$`, ["_\v1"], ["é 1", "a\u00a01", "a ١"]],
    [raw`\ba\b`, ["éaé"], ["ba"]],
    [raw`\B`, ["😀"], ["a😀a"]],
    [raw`^\h\v$`, ["\u00a0\u2028"], ["\n "]],
    [raw`^a\R\n?b\R\n`, ["a\r\nb\n\n"], ["a\nb\r\n"]],
    ["^[[:alpha:]][[:^digit:]]$", ["aé"], ["éa", "a1"]],
    [raw`^[\w\-.]+\_$`, ["a-._"], ["a,_"]],
    ["^[]a][^]]$", ["]b"], ["a]"]],
    [raw`^\Qa.(\E+$`, ["a.(("], ["ab("]],
    [raw`^\x{1F600}\x41\101\012\cA\e`, ["😀AA\n\x01\x1b"], ["😀AA"]],
    ["^(?<one>a)(?P<two>b)(?'three'c)(?:d)(?#note)$", ["abcd"], ["abc"]],
    ["^a{2,3}?b{2}c{1,}$", ["aabbc"], ["abbc"]],
    ["^a{,}{b}$", ["a{,}{b}"], ["a{b}"]],
    [raw`^\p{Lu}\pL+\P{N}\p{Han}$`, ["Éßя!中"], ["éa!中"]],
    ["^a++b?+[ab]", ["aabb"], ["aab"]],
    [raw`(?<!\.)a(?<=a|bc)`, ["ba"], [".a"]],
    [raw`^(?=.*\d)(?=.*[A-Z])(?!.*\s).{8,}$`, ["Abcdefg1"], ["abcdefg1", "Abcd efg1"]],
    [
      raw`^(?!\.)(?!.*\.\.)([A-Za-z0-9_'+\-\.]*)[A-Za-z0-9_+-]@([A-Za-z0-9][A-Za-z0-9\-]*\.)+[A-Za-z]{2,}$`,
      ["first.middle.last+newsletter@mail.department.example.org"],
      [".a@example.org", "a..b@example.org"],
    ],
    [
      raw`^[\w.+-]+@[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?(?:\.[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?)*$`,
      ["first.middle.last+newsletter@mail.department.example.org"],
      ["a@example-.org"],
    ],
    ["^(a+)+$", ["aaa"], [`${"a".repeat(50)}!`]],
  ])("%j is decided here as on the server", async (source, matching, others) => {
    const pattern = compilePattern(source);
    const texts = [...matching, ...others];
    const expected = texts.map((text) => matching.includes(text));
    expect(await askAbout(source, texts)).toEqual(expected);
    expect(texts.map((text) => pattern.test(text))).toEqual(expected);
    expect(texts.filter((text) => pattern.needsServer(text))).toEqual([]);
  });

  it.each(["(?x)a#note", raw`\Qa`])("%j has no verdict, as it is left open", async (source) => {
    expect(compilePattern(source).test("a")).toBeUndefined();
    if (major <= 6) await expect(askAbout(source, ["a"])).rejects.toThrow("Regular expression is invalid");
  });

  it.each([
    [raw`.*\R`, "\r"],
    [raw`\S*\h`, "\u00a0"],
    [raw`\R*\s`, "\n"],
    [raw`^\PL*\PN`, "_"],
    [raw`[^\D\p{Lu}]`, "ā"],
    [raw`\p{L}`, "\u{11700}"],
  ])("%j is left to the server, whose PCRE is odd about %j", (source, text) => {
    expect(compilePattern(source).test(text)).toBeUndefined();
  });
});

describe("where PCRE and PCRE2 differ, the portable form has JavaScript's meaning", () => {
  it.each([
    [raw`^[\w-.]+$`, ["a-."], ["a,"]],
    [raw`^[\w-\.]+@[\d-x][\s-_]$`, ["a.@-_"], ["a@a_"]],
    [raw`^[\p{L}-']+$`, ["é-'"], ["é&"]],
    [raw`^[[:digit:]-z]$`, ["-"], ["y"]],
    [raw`^\y[\B\z]\x1\F$`, ["yB\x01F"], ["y\b\x01F"]],
    ["^a{,2}b{1, 2}$", ["a{,2}b{1, 2}"], ["ab"]],
    [raw`^\p{Script=Han}[\p{sc=Greek}-]\P{Script=Han}$`, ["漢-、"], ["、-、", "漢α漢"]],
    [raw`^\p{Emoji_Presentation}$`, ["😀"], ["a"]],
  ])("the server matches the same texts as JavaScript does with %j", async (source, matching, others) => {
    const texts = [...matching, ...others];
    const expected = texts.map((text) => matching.includes(text));
    const portable = portablePattern(source);
    expect(await askAbout(portable, texts)).toEqual(expected);
    expect(texts.map((text) => compilePattern(portable).test(text))).toEqual(expected);
    expect(portablePattern(portable)).toBe(portable);
  });

  it("and a repeat that they read differently is left to the server", () => {
    expect(compilePattern("a{,2}").test("a")).toBeUndefined();
  });
});

describe("the server's limits", () => {
  it.each([
    ["^(a|b)*$", (count) => "a".repeat(count), 2000],
    ["^((a))*$", (count) => "a".repeat(count), 1400],
    ["^(?:a?b?c)*$", (count) => "abc".repeat(count), 5000],
    ["^.*b", (count) => `b${"a".repeat(count)}`, 200_000],
    ["^(?:(a+)+$|a)", (count) => `${"a".repeat(count)}!`, 20],
    ["^(?:.*.*x|a)", (count) => "a".repeat(count), 700],
  ])("%j is trusted only on texts that the server gets through", async (source, textOf, tooMany) => {
    const pattern = compilePattern(source);
    let trusted = tooMany;
    while (pattern.needsServer(textOf(trusted))) trusted = Math.floor(trusted * 0.95);
    expect(trusted).toBeGreaterThan(0);
    expect(trusted).toBeLessThan(tooMany);
    const [onTrusted, onTooMany] = await askAbout(source, [textOf(trusted), textOf(tooMany)]);
    expect([pattern.test(textOf(trusted)), onTrusted]).toEqual([true, true]);
    if (major <= 6) expect(onTooMany).toBe(false);
  });

  it("do not touch a single run of one class", async () => {
    const text = "a".repeat(4_000_000);
    for (const source of ["^[a-z]+$", "^.*$"]) {
      expect(compilePattern(source).needsServer(text)).toBe(false);
      expect(await askAbout(source, [text])).toEqual([true]);
    }
  });
});

describe("settled characters", () => {
  const textOf = (points) => points.map((point) => String.fromCodePoint(point)).join("");
  const settled = [...membersOf(SETTLED)];

  it("have the server's categories and scripts", async () => {
    const categories = "Cc Cf Cn Ll Lm Lo Lt Lu L& Mc Me Mn Nd Nl No Pc Pd Pe Pf Pi Po Ps Sc Sk Sm So Zl Zp Zs";
    const scripts = "Arabic Armenian Cyrillic Devanagari Greek Han Hangul Hebrew Hiragana Katakana Latin Thai";
    const questions = `${categories} ${scripts}`.split(" ").flatMap((name) => {
      const { set, doubtful } = unicodeProperty(name);
      const inside = new Set(membersOf(set));
      const doubted = without(doubtful, complement(SETTLED));
      const outside = settled.filter((point) => !inside.has(point) && !has(doubted, point));
      return [
        { pattern: raw`^\p{${name}}*\z`, text: textOf([...inside]) },
        { pattern: raw`^\P{${name}}*\z`, text: textOf(outside) },
      ];
    });
    const answers = await ask(questions);
    expect(questions.filter((_, index) => !answers[index]).map(({ pattern }) => pattern)).toEqual([]);
  });

  it("have the server's other cases, and no more", async () => {
    const cased = settled.filter((point) => /[\p{Cased}\p{CWCM}]/u.test(String.fromCodePoint(point)));
    const questions = cased.map((point) => {
      const { set } = inAnyCase(only(point));
      const [same, different] = [[...membersOf(set)], cased.filter((other) => !has(set, other))];
      const letter = `\\x{${point.toString(16)}}`;
      return { pattern: `(?i)^${letter}{${same.length}}[^${letter}]*$`, text: textOf([...same, ...different]) };
    });
    const answers = await ask(questions);
    expect(questions.filter((_, index) => !answers[index]).map(({ pattern }) => pattern)).toEqual([]);
  });
});

describe("askPatterns", () => {
  it("answers in order, in few commands, as a validator does", async () => {
    const questions = Array.from({ length: 400 }, (_, index) => ({
      pattern: raw`^(\$)\1{${index % 40}}$`,
      text: "$".repeat(index % 7),
    }));
    let answers = [];
    const commands = await commandsDuring(async () => {
      answers = await ask(questions);
    });
    expect(answers).toEqual(questions.map((_, index) => (index % 40) + 1 === index % 7));
    expect(commands.map(({ commandName }) => commandName)).toEqual(["aggregate", "aggregate"]);
    expect(await ask([])).toEqual([]);
  });

  it("ignores the collection's collation", async () => {
    const { collectionName } = await collection({ collation: { locale: "en", strength: 1 } });
    const reader = new Reader(db, collectionName, new Deadline(100_000));
    const questions = ["a", "A"].map((text) => ({ pattern: "^a$", text }));
    expect(await askPatterns(reader, questions)).toEqual([true, false]);
  });
});

const oneOfWords = (words) => fc.constantFrom(...words.split(" "));
const mostly = (common, rare, weight = 3) => fc.oneof({ arbitrary: common, weight }, rare);
const joined = (part, minLength, maxLength, separator = "") =>
  fc.array(part, { minLength, maxLength }).map((parts) => parts.join(separator));
const concat = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));

const character = mostly(
  fc.constantFrom(..."aaabbA1 \n"),
  fc.constantFrom(..."BkKsS_-.]{\r\t\v\0éÉſ\u212aßσςΣāя中😀\u0085\u00a0\u2028١ɐ", "\ud800"),
);
const named = oneOfWords(
  raw`\d \D \w \W \s \S \h \H \v \V \pL \p{Lu} \P{Ll} \p{^L} \PN \p{Nd} \p{L&} \p{Greek} \P{Latin} \p{Any} \p{Zs}`,
);
const literal = mostly(
  fc.constantFrom(..."aabbA1 "),
  oneOfWords(raw`k S _ - é ſ σ ß 😀 ɐ # } \n \r \t \. \_ \] \x41 \x{e9} \x{100} \0 \012 \141 \cJ \o{142}`),
);
const member = fc.oneof(
  literal,
  named,
  oneOfWords(raw`a-z A-Z 0-9 à-ÿ \x00-\x{17f} α-ω - ^ [ . \b [:alpha:] [:^alpha:] [:upper:] [:^lower:] [:space:]`),
);
const bracketed = concat(oneOfWords("[ [ [ [^ [^ []"), joined(member, 1, 3), fc.constant("]"));
const quantifier = mostly(
  fc.constant(""),
  concat(oneOfWords("* + ? * + ? {2} {0} {1} {1,2} {0,3} {2,}"), mostly(fc.constant(""), oneOfWords("? ? +"))),
  1,
);
const mark = oneOfWords(raw`^ $ ^ $ \A \z \Z \b \B \R (?i) (?s) (?m) (?x) (?-i) (?#c) \Q.a\E \E {,1} (?<=a) (?<!\w|^)`);
const { alternatives } = fc.letrec((tie) => {
  const group = concat(oneOfWords("( ( (?: (?: (?i: (?ms:"), tie("alternatives"), fc.constant(")"), quantifier);
  const look = concat(oneOfWords("(?= (?!"), tie("alternatives"), fc.constant(")"));
  const single = concat(fc.oneof(literal, literal, named, bracketed, oneOfWords(raw`. . \N`)), quantifier);
  return {
    item: fc.oneof({ maxDepth: 2 }, { arbitrary: mostly(single, mark), weight: 6 }, mostly(group, look)),
    alternatives: mostly(joined(tie("item"), 1, 4), joined(joined(tie("item"), 0, 3), 2, 3, "|")),
  };
});
const patterns = concat(
  mostly(fc.constant(""), oneOfWords("(?i) (?m) (?s) (?x)")),
  fc.constantFrom("", "", "^", "^", "^(?=.*a)", "^(?!.*b$)"),
  alternatives,
  fc.constantFrom("", "$"),
);
const stretched = fc.tuple(joined(character, 1, 2), fc.integer({ min: 8, max: 1500 }), joined(character, 0, 2));
const texts = mostly(
  joined(character, 0, 5),
  stretched.map(([unit, count, tail]) => unit.repeat(count) + tail),
  12,
);

it(
  "gives the server's verdict for random patterns and texts, through both engines",
  async () => {
    const counts = { patterns: 0, refused: 0, cases: 0, decided: 0, matched: 0, linear: 0 };
    const property = fc.asyncProperty(
      patterns,
      fc.array(texts, { minLength: 12, maxLength: 12 }),
      async (source, all) => {
        counts.patterns++;
        const pattern = compilePattern(source);
        const verdictsOn = (written) =>
          askAbout(written, all).catch((error) => {
            if (!/Regular expression is invalid/.test(error.message)) throw error;
            return [];
          });
        // What PCRE2 refuses as it is written must have our verdicts in its portable form.
        const asWritten = await verdictsOn(source);
        // Conversion takes `[]` for JavaScript's empty class where it can, and that is another pattern.
        const portable = mendPattern(source) === source ? portablePattern(source) : source;
        const inPortableForm = portable === source ? asWritten : await verdictsOn(portable);
        if (major <= 6 && asWritten.length > 0) expect(inPortableForm, portable).toEqual(asWritten);
        const verdicts = asWritten.length > 0 ? asWritten : inPortableForm;
        if (verdicts.length === 0) {
          counts.refused++;
          expect(pattern.test("")).toBeUndefined();
        }
        const linear = pattern.test("") === undefined ? () => undefined : linearMatcher(parse(source).root);
        for (const [index, verdict] of verdicts.entries()) {
          const text = all[index];
          counts.cases++;
          if (pattern.needsServer(text)) continue;
          counts.decided++;
          counts.matched += Number(verdict);
          expect(pattern.test(text), JSON.stringify(text)).toBe(verdict);
          const linearVerdict = linear(text);
          if (linearVerdict === undefined) continue;
          counts.linear++;
          expect(linearVerdict, `linear, ${JSON.stringify(text)}`).toBe(verdict);
        }
      },
    );
    await fc.assert(property, propertyRuns(300));
    if (process.env.PROPERTY_RUNS) console.info(counts);
    expect(counts.refused).toBeLessThan(counts.patterns * 0.1);
    expect(counts.decided).toBeGreaterThan(counts.cases * 0.8);
    expect(counts.linear).toBeGreaterThan(counts.cases * 0.5);
    expect(counts.matched).toBeGreaterThan(counts.decided * 0.1);
  },
  PROPERTY_TIMEOUT,
);
