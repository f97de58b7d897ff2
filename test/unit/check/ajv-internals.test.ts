import { readdirSync, readFileSync } from "node:fs";
import { sep } from "node:path";
import { expect, test } from "vitest";
import { CORE_OPTIONS } from "../../../src/check/ajv/compile-schema.js";
import { loadAjv } from "../../../src/check/ajv/load.js";
import { compileChooser, safeName } from "../../../src/check/ajv/message-chooser.js";

// What src/check/ajv/ relies on and Ajv does not promise. Run this before widening the version range.

const { Ajv, js, names, StepType } = loadAjv();
const project = new URL("../../../", import.meta.url);

/** The errors of a schema whose keywords are written by these functions. */
function errorsOf(keywords, schema, value) {
  const ajv = new Ajv(CORE_OPTIONS);
  const error = { message: "", params: ({ params }) => js`${params.details ?? js`{}`}` };
  for (const [keyword, code] of Object.entries({ fail: (cxt) => cxt.error(), ...keywords }))
    ajv.addKeyword({ keyword, error, code });
  const validate = ajv.compile(schema);
  return validate(value) ? [] : validate.errors;
}

/** What a piece of generated code comes to. */
function computed(write, value) {
  const report = (cxt) => cxt.error(false, { details: js`{result: ${write(cxt)}}` });
  return errorsOf({ report }, { report: true }, value)[0].params.result;
}

test("only src/check/ajv imports Ajv, under a range of one minor release", () => {
  const importsAjv = (file) =>
    /(?:from |require\(|import\()"ajv|\/ajv\/load\.js/.test(readFileSync(new URL(`src/${file}`, project), "utf8"));
  const files = readdirSync(new URL("src", project), { recursive: true }).map((file) => file.replaceAll(sep, "/"));
  const importers = files.filter((file) => file.endsWith(".ts") && importsAjv(file));
  expect(importers).toContain("check/ajv/load.ts");
  expect(importers.filter((file) => !file.startsWith("check/ajv/"))).toEqual([]);
  expect(JSON.parse(readFileSync(new URL("package.json", project), "utf8")).dependencies.ajv).toMatch(/^~/);
});

test("the core has no vocabulary, and with jtd leaves type to a keyword of ours", () => {
  expect(errorsOf({}, { minimum: 5 }, 1)).toEqual([]);
  expect(errorsOf({ type: () => {} }, { type: "objectId" }, 1)).toEqual([]);
});

test("keywords run in the order in which they were added", () => {
  const fail = (cxt) => cxt.error();
  const errors = errorsOf({ first: fail, second: fail }, { second: true, first: true }, 1);
  expect(errors.map(({ keyword }) => keyword)).toEqual(["first", "second"]);
});

test("the tag for code quotes a text", () => {
  const text = '"); throw 1; ("\u2028';
  expect(computed(() => js`${text}`)).toBe(text);
});

test("scopeValue hands the code the very object", () => {
  const ref = new Map();
  expect(computed(({ gen }) => gen.scopeValue("keyword", { ref }))).toBe(ref);
});

test("the generator writes variables, conditions and loops", () => {
  const write = ({ gen, data }) => {
    const [seen, sum] = [gen.const("seen", js`[]`), gen.let("sum", 0)];
    gen.forOf("item", data, (item) => gen.if(js`${item} > 1`, () => gen.code(js`${seen}.push(${item})`)));
    gen.forRange("index", 1, js`${data}.length`, (index) => gen.assign(sum, js`${sum} + ${index}`));
    return js`{seen: ${seen}, sum: ${sum}}`;
  };
  expect(computed(write, [1, 2, 3])).toEqual({ seen: [2, 3], sum: 3 });
});

test("subschema enters a field or an item, and the error has its pointer, operand, schema and value", () => {
  const enter = (dataProp, dataPropType) => (cxt) =>
    void cxt.subschema(
      { keyword: cxt.keyword, dataProp: cxt.gen.const("step", js`${dataProp}`), dataPropType },
      cxt.gen.name("valid"),
    );
  const keywords = { field: enter("a/~", StepType.Str), item: enter(1, StepType.Num) };
  expect(errorsOf(keywords, { field: { item: { fail: 7 } } }, { "a/~": [0, "x"] })).toMatchObject([
    { keyword: "fail", instancePath: "/a~1~0/1", schema: 7, parentSchema: { fail: 7 }, data: "x" },
  ]);
});

test("subschema takes a schema that Ajv was never given, and it.schema is then that one", () => {
  const schema = { look: true, fail: [1] };
  let seen = {};
  const start = (cxt) => {
    const topSchemaRef = cxt.gen.scopeValue("keyword", { ref: schema });
    cxt.subschema({ schema, schemaPath: js``, errSchemaPath: "", topSchemaRef }, cxt.gen.name("valid"));
  };
  const look = ({ it }) => {
    seen = it;
  };
  const [error] = errorsOf({ start, look }, { start: true }, 1);
  expect(error.parentSchema).toBe(schema);
  expect(seen.schema).toBe(schema);
  expect(seen).toMatchObject({ errSchemaPath: "", topSchemaRef: expect.any(Object) });
});

test("names.errors counts the errors in names.vErrors, and the two can take errors back", () => {
  const takeBack = (cxt) => {
    cxt.error();
    cxt.error();
    return js`{count: ${names.errors}, listed: ${names.vErrors}.splice(0).length}`;
  };
  expect(computed(takeBack)).toEqual({ count: 2, listed: 2 });
  const forgive = ({ gen }) => void gen.code(js`${names.vErrors}.length = ${names.errors} = 0`);
  expect(errorsOf({ forgive }, { fail: true, forgive: true }, 1)).toEqual([]);
});

test("ajv-errors chooses a message for an error that is put into names.vErrors", () => {
  const choose = compileChooser({ minimum: "too small", required: { name: "has no name" }, _: "is wrong" });
  const chosen = (keyword, params = {}) =>
    choose({ keyword, params, instancePath: "", schemaPath: `#/${keyword}` }, false);
  expect(chosen("minimum")).toBe("too small");
  expect(chosen("required", { missingProperty: safeName("name") })).toBe("has no name");
  expect(chosen("pattern")).toBe("is wrong");
});
