import type { Emitter, Keyword, KeywordSite } from "../ajv/emitter.js";

/**
 * A pattern that cannot be decided counts as matching. A rule that fails because something matched must therefore
 * know that no such pattern took part. The returned code tests that, for all the code that is emitted in between.
 */
function emitAllDecidedTest({ gen }: KeywordSite, { js, use, patterns }: Emitter) {
  const before = gen.const("undecided", js`${use(patterns)}.undecidedCount`);
  return js`${use(patterns)}.undecidedCount === ${before}`;
}

const allOf: Keyword = {
  name: "allOf",
  code({ schema }, { here }) {
    for (const index of schema.keys()) here(index);
  },
};

function unionKeyword(name: "anyOf" | "oneOf"): Keyword {
  return {
    name,
    code(site, emit) {
      const { gen, schema } = site;
      const { js } = emit;
      const allDecided = emitAllDecidedTest(site, emit);
      const matched = gen.let("matched", 0);
      const branches = gen.const("branches", js`[]`);
      for (const index of schema.keys()) {
        gen.if(name === "oneOf" || js`${matched} === 0`, () => {
          const violations = emit.capture(() => emit.here(index));
          gen.code(js`${branches}.push(${violations})`);
          gen.if(js`${violations}.length === 0`, js`${matched}++`);
        });
      }
      gen.if(js`${matched} === 0 || (${matched} > 1 && ${allDecided})`, () => emit.fail({ branches }));
    },
  };
}

const not: Keyword = {
  name: "not",
  code(site, emit) {
    const allDecided = emitAllDecidedTest(site, emit);
    const violations = emit.capture(() => emit.here());
    site.gen.if(emit.js`${violations}.length === 0 && ${allDecided}`, () => emit.fail());
  },
};

export const logicKeywords: Keyword[] = [allOf, unionKeyword("anyOf"), unionKeyword("oneOf"), not];
