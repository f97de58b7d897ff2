import type { KeywordCxt } from "ajv/dist/core.js";
import { clip, printable } from "../../bson/literal.js";
import { inSchema, valueAt } from "../../bson/paths.js";
import { checkAcross, reachedBy } from "../across.js";
import type { Emitter } from "./emitter.js";
import type { Keyword } from "./keyword.js";

const required: Keyword = {
  name: "required",
  code({ gen, schema }, { js, ifDocument, has, fail }) {
    ifDocument(() => {
      for (const field of schema) gen.if(js`!(${has(field)})`, () => fail({ field }));
    });
  },
  message: () => "is required",
  params: ({ field }) => ({ missingProperty: field }),
};

const properties: Keyword = {
  name: "properties",
  code({ gen, data, schema }, { js, schemaPath: parentPath, use, ifDocument, has, inside, fail, check }) {
    ifDocument(() => {
      for (const name of Object.keys(schema)) {
        if (!name.includes(".")) {
          gen.if(has(name), () => inside({ field: name }, name));
          continue;
        }
        const schemaPath = inSchema(parentPath, "properties", name);
        const follow = (document: unknown) => checkAcross(check, schema[name], reachedBy(document, name), schemaPath);
        const nested = gen.const("nested", js`${use(follow)}(${data})`);
        gen.if(js`${nested}.length > 0`, () => fail({ nested }));
      }
    });
  },
};

const asBytes = (text: string) => (/[^\0-\x7f]/.test(text) ? Buffer.from(text).toString("latin1") : text);

/** Unlike `pattern`, these patterns are matched byte by byte, unless one asks for UTF-8: `^.$` does not match "é". */
function nameMatchers({ parentSchema }: KeywordCxt, { patterns, schemaPath: parentPath }: Emitter) {
  return Object.keys(parentSchema.patternProperties ?? {}).map((source) => {
    const schemaPath = inSchema(parentPath, "patternProperties", source);
    const encode = /^(?:\(\*[\w=]+\))*\(\*UTF8?\)/.test(source) ? String : asBytes;
    const matches = patterns.matcher(encode(source.replace(/^\(\*UTF8?\)/, "")), {
      keyword: "patternProperties",
      schemaPath,
    });
    return { source, matches: (name: string) => matches(encode(name)) };
  });
}

const patternProperties: Keyword = {
  name: "patternProperties",
  code(cxt, emit) {
    const { gen, data } = cxt;
    const { js, use } = emit;
    emit.ifDocument(() =>
      gen.forOf("name", js`Object.keys(${data})`, (name) => {
        for (const { source, matches } of nameMatchers(cxt, emit)) {
          gen.if(js`${use(matches)}(${name}) === true`, () => emit.inside({ field: name }, source));
        }
      }),
    );
  },
};

const additionalProperties: Keyword = {
  name: "additionalProperties",
  code(cxt, emit) {
    const { gen, data, schema, parentSchema } = cxt;
    if (schema === true) return;
    const declared = new Set(Object.keys(parentSchema.properties ?? {}));
    const matchers = nameMatchers(cxt, emit);
    const isExtra = (name: string) => !declared.has(name) && matchers.every(({ matches }) => matches(name) === false);
    emit.ifDocument(() =>
      gen.forOf("name", emit.js`Object.keys(${data})`, (field) =>
        gen.if(emit.js`${emit.use(isExtra)}(${field})`, () =>
          schema === false ? emit.fail({ field }) : emit.inside({ field }),
        ),
      ),
    );
  },
  message: () => "is not allowed",
  params: ({ field }) => ({ additionalProperty: field }),
};

const dependencies: Keyword = {
  name: "dependencies",
  code({ gen, schema }, { js, ifDocument, has, here, fail }) {
    ifDocument(() => {
      for (const [trigger, dependency] of Object.entries(schema)) {
        gen.if(has(trigger), () => {
          if (!Array.isArray(dependency)) return here(trigger);
          for (const field of dependency) gen.if(js`!(${has(field)})`, () => fail({ field, trigger }));
        });
      }
    });
  },
  message: ({ trigger = "" }) => `is required when ${printable(clip(trigger, 60))} is present`,
  params({ operand, trigger = "", field }) {
    const needed = (valueAt(operand, [trigger]) ?? [field]) as string[];
    return { property: trigger, missingProperty: field, depsCount: needed.length, deps: needed.join(", ") };
  },
};

export const objectKeywords: Keyword[] = [required, dependencies, additionalProperties, properties, patternProperties];
