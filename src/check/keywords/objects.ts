import type { Document } from "mongodb";
import { getField, valuesAt } from "../../mongo/bson/fields.js";
import { spend } from "../../mongo/work/meter.js";
import { checkAcross, reachedBy } from "../across.js";
import type { Emitter, Keyword, KeywordSite } from "../ajv/emitter.js";
import { ROOT_SCHEMA, under } from "../location.js";
import { relocate, type Violation } from "../violation.js";

/** Up to this many names are written into the compiled function. A longer list is gone through as it runs. */
const MOST_NAMES_COMPILED = 24;

export const hasField = (document: Document, name: string) =>
  name.includes(".") ? valuesAt(document, name).length > 0 : getField(document, name) !== undefined;

const required: Keyword = {
  name: "required",
  code({ gen, data, schema }, { js, use, ifDocument, has, fail }) {
    ifDocument(() => {
      if (schema.length > MOST_NAMES_COMPILED)
        gen.forOf("name", use(schema), (field) =>
          gen.if(js`!${use(hasField)}(${data}, ${field})`, () => fail({ field })),
        );
      else for (const field of schema) gen.if(js`!(${has(field)})`, () => fail({ field }));
    });
  },
};

function createFieldsCheck(schemas: Document, names: readonly string[], { location, apart, check }: Emitter) {
  const checks = new Map<string, ReturnType<Emitter["apart"]>>();
  const checkField = (document: Document, name: string) => {
    if (name.includes("."))
      return checkAcross(check, schemas[name], reachedBy(document, name), under(location, "properties", name));
    const value = getField(document, name);
    if (value === undefined) return [];
    const own = checks.get(name) ?? apart(name);
    checks.set(name, own);
    return relocate(own(value), [name], ROOT_SCHEMA);
  };
  return (document: Document) => {
    spend(names.length);
    const violations: Violation[] = [];
    for (const name of names) for (const violation of checkField(document, name)) violations.push(violation);
    return violations;
  };
}

const properties: Keyword = {
  name: "properties",
  code({ gen, data, schema }, emit) {
    const { js, use, ifDocument, has, inside, adopt } = emit;
    const checkInLoop = (names: string[]) => adopt(js`${use(createFieldsCheck(schema, names, emit))}(${data})`);
    const names = Object.keys(schema);
    ifDocument(() => {
      if (names.length > MOST_NAMES_COMPILED) return checkInLoop(names);
      for (const name of names) {
        if (name.includes(".")) checkInLoop([name]);
        else gen.if(has(name), () => inside({ field: name }, name));
      }
    });
  },
};

const asBytes = (text: string) => (/[^\0-\x7f]/.test(text) ? Buffer.from(text).toString("latin1") : text);

/** Unlike `pattern`, these patterns are matched byte by byte, unless one asks for UTF-8: `^.$` does not match "é". */
function createNameMatchers({ parentSchema }: KeywordSite, { patterns, location }: Emitter) {
  return Object.keys(parentSchema.patternProperties ?? {}).map((source) => {
    const schemaPath = under(location, "patternProperties", source).pointer;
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
  code(site, emit) {
    const { gen } = site;
    const { js, use } = emit;
    emit.ifDocument(() =>
      emit.eachName((name) => {
        const matchers = createNameMatchers(site, emit);
        for (const [index, { source }] of matchers.entries()) {
          gen.if(js`${use(matchers)}[${index}].matches(${name}) === true`, () => emit.inside({ field: name }, source));
        }
      }),
    );
  },
};

const additionalProperties: Keyword = {
  name: "additionalProperties",
  code(site, emit) {
    const { gen, schema, parentSchema } = site;
    if (schema === true) return;
    const declared = new Set(Object.keys(parentSchema.properties ?? {}));
    const matchers = createNameMatchers(site, emit);
    const isExtra = (name: string) => !declared.has(name) && matchers.every(({ matches }) => matches(name) === false);
    emit.ifDocument(() =>
      emit.eachName((field) =>
        gen.if(emit.js`${emit.use(isExtra)}(${field})`, () =>
          schema === false ? emit.fail({ field }) : emit.inside({ field }),
        ),
      ),
    );
  },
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
};

export const objectKeywords: Keyword[] = [required, dependencies, additionalProperties, properties, patternProperties];
