import { readdirSync, readFileSync } from "node:fs";
import { sep } from "node:path";
import { expect, test } from "vitest";
import { CORE_OPTIONS } from "../../../src/check/ajv/compile-schema.js";
import { loadAjv } from "../../../src/check/ajv/load.js";
import { compileChooser, safeName } from "../../../src/check/ajv/message-chooser.js";

// What src/check/ajv/ relies on and Ajv does not promise. Run this before widening the version range.

const { Ajv, js } = loadAjv();
const project = new URL("../../../", import.meta.url);

/** What the function returns that Ajv compiles from a schema whose keywords are written by these functions. */
function resultOf(keywords, schema, value) {
  const ajv = new Ajv(CORE_OPTIONS);
  for (const [keyword, code] of Object.entries(keywords)) ajv.addKeyword({ keyword, code });
  return ajv.compile(schema)(value);
}

/** What a piece of generated code comes to. */
const computed = (write, value) => resultOf({ give: (cxt) => void cxt.gen.return(write(cxt)) }, { give: true }, value);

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
  expect(resultOf({}, { minimum: 5 }, 1)).toBe(true);
  expect(resultOf({ type: () => {} }, { type: "objectId" }, 1)).toBe(true);
});

test("keywords run in the order in which they were added", () => {
  const note = ({ gen, data, keyword }) => void gen.code(js`${data}.push(${keyword})`);
  const ran = [];
  resultOf({ first: note, second: note }, { second: true, first: true }, ran);
  expect(ran).toEqual(["first", "second"]);
});

test("a compiled function returns what a keyword makes it return", () => {
  expect(computed(() => js`[1, 2]`)).toEqual([1, 2]);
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

test("subschema applies a keyword's schema to another value, where a keyword has its operand and the schema around it", () => {
  const schema = { enter: { name: { look: [7] } } };
  let seen = {};
  const enter = (cxt) =>
    void cxt.subschema(
      { keyword: "enter", schemaProp: "name", data: js`${cxt.data}[${"a/~"}]` },
      cxt.gen.name("valid"),
    );
  const look = (cxt) => {
    seen = cxt;
    cxt.gen.return(cxt.data);
  };
  expect(resultOf({ enter, look }, schema, { "a/~": "x" })).toBe("x");
  expect(seen.schema).toBe(schema.enter.name.look);
  expect(seen.parentSchema).toBe(schema.enter.name);
});

test("subschema takes a schema that Ajv was never given, and it.schema is then that one", () => {
  const schema = { look: true };
  let seen = {};
  const start = (cxt) => {
    const topSchemaRef = cxt.gen.scopeValue("keyword", { ref: schema });
    cxt.subschema({ schema, schemaPath: js``, errSchemaPath: "", topSchemaRef }, cxt.gen.name("valid"));
  };
  const look = ({ it }) => {
    seen = it;
  };
  resultOf({ start, look }, { start: true }, 1);
  expect(seen.schema).toBe(schema);
  expect(seen).toMatchObject({ errSchemaPath: "", topSchemaRef: expect.any(Object) });
});

test("ajv-errors chooses a message for an error that is put into names.vErrors", () => {
  const choose = compileChooser({ minimum: "too small", required: { name: "has no name" }, _: "is wrong" });
  const chosen = (keyword, params = {}) =>
    choose({ keyword, params, instancePath: "", schemaPath: `#/${keyword}` }, false);
  expect(chosen("minimum")).toBe("too small");
  expect(chosen("required", { missingProperty: safeName("name") })).toBe("has no name");
  expect(chosen("pattern")).toBe("is wrong");
});
