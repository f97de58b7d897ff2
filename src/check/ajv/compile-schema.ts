import type { KeywordCxt } from "ajv/dist/core.js";
import { BSON, type Document } from "mongodb";
import { getField, listNames, type Steps } from "../../mongo/bson/fields.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { keywordsWhere } from "../../mongo/keywords.js";
import { spend } from "../../mongo/work/meter.js";
import { getOrCreate } from "../../util/memoize.js";
import { KEYWORDS } from "../keywords/index.js";
import { hasField } from "../keywords/objects.js";
import { type Location, ROOT_SCHEMA, under } from "../location.js";
import { type CheckState, compileLazily } from "../run.js";
import { relocate, type Violation } from "../violation.js";
import type { Code, Emitter, Name } from "./emitter.js";
import { loadAjv } from "./load.js";

/** Checks a typed value against a `$jsonSchema`. Unions are left as they are, with all their branches. */
export type SchemaCheck = (value: unknown) => Violation[];

/**
 * The weight of the schemas that go into one function. The rest are compiled apart, when a document first reaches them.
 * Ajv's time for one function grows with the square of its size.
 */
const WEIGHT_PER_FUNCTION = 60;

const BY_NAME = keywordsWhere(({ holds }) => holds === "by name");
const DIRECT = keywordsWhere(({ holds }) => holds === "direct");

/** About how much code a schema compiles to, in keywords and required names. The count stops beyond `limit`. */
function weighSchema(schema: unknown, limit: number): number {
  if (!isDocument(schema)) return 1;
  let weight = Object.keys(schema).length + (schema.required?.length ?? 0);
  for (const child of listChildren(schema)) {
    if (weight > limit) break;
    weight += 1 + weighSchema(child, limit - weight);
  }
  return weight;
}

function* listChildren(schema: Document): Generator<unknown> {
  for (const keyword of DIRECT) if (schema[keyword] !== undefined) yield* [schema[keyword]].flat();
  for (const keyword of BY_NAME) for (const name in schema[keyword]) yield schema[keyword][name];
}

/** A keyword for Ajv alone, which stands for the schema that is being compiled. */
const START = "mongo-why-start";
/** A keyword for Ajv alone, which calls the check of a schema that is compiled apart. */
const APART = "mongo-why-apart";

interface FunctionInProgress {
  readonly schema: Document;
  /** Where Ajv is in the validator as it writes the function. */
  location: Location;
  /** The code for the steps to the current value, each with a comma after it. */
  steps: Code;
  /** The function's list of violations. Ajv's own errors would hold the steps as text, and the rule as a pointer. */
  readonly found: Name;
  /** The checks of the schemas that were too heavy for this function. */
  readonly callees: SchemaCheck[];
  weightLeft: number;
}

type Compile = (schema: Document, location: Location) => SchemaCheck;

type BrokenRule = Pick<Violation, "keyword" | "location" | "operand" | "schema">;
type Details = Pick<Violation, "field" | "trigger" | "surplus" | "isUncounted" | "branches">;

function createViolation(rule: BrokenRule, steps: Steps, value: unknown, details: Details): Violation {
  const { keyword, location, operand, schema } = rule;
  const { field, trigger, surplus, isUncounted, branches } = details;
  spend(1);
  return {
    keyword,
    steps,
    field,
    location,
    operand,
    schema,
    value,
    foundType: typeOf(value),
    trigger,
    surplus,
    isUncounted,
    branches,
  };
}

function addRelocated(steps: Steps, nested: readonly Violation[], found: Violation[]): void {
  for (const violation of relocate(nested, steps, ROOT_SCHEMA)) found.push(violation);
}

/** Takes the violations from `start` on out of the list, and counts them. */
function dropViolations(start: number, found: Violation[]): number {
  let dropped = 0;
  while (found.length > start) dropped += found.pop()?.surplus ?? 1;
  return dropped;
}

function createEmitter(
  cxt: KeywordCxt,
  run: CheckState,
  current: FunctionInProgress,
  compile: Compile,
  check: Emitter["check"],
): Emitter {
  const { js } = loadAjv();
  const { gen, data, keyword, it, schema: operand } = cxt;
  const { location, steps, found } = current;
  const use: Emitter["use"] = (ref) => gen.scopeValue("keyword", { ref });
  const field = (name: string) =>
    name in Object.prototype ? js`${use(getField)}(${data}, ${name})` : js`${data}[${name}]`;
  const getChild = (schemaProp?: string | number) => (schemaProp === undefined ? operand : operand[schemaProp]);
  const apart: Emitter["apart"] = (schemaProp) => {
    const own = compileLazily(() => compile(getChild(schemaProp), under(location, keyword, schemaProp)));
    return (value) => own()(value);
  };
  // A schema that went in whole was weighed with all that is inside it.
  const isWeighed = it.schema !== current.schema;
  const subschema = (schemaProp?: string | number) => {
    const weight = isWeighed ? 0 : weighSchema(getChild(schemaProp), current.weightLeft);
    if (weight <= current.weightLeft) {
      current.weightLeft -= weight;
      return { keyword, schemaProp };
    }
    const schema = { [APART]: current.callees.push(apart(schemaProp)) - 1 };
    return { schema, schemaPath: js``, errSchemaPath: it.errSchemaPath, topSchemaRef: it.topSchemaRef };
  };
  const descend = (schemaProp: string | number | undefined, value: Parameters<KeywordCxt["subschema"]>[0] = {}) => {
    current.location = under(location, keyword, schemaProp);
    cxt.subschema({ ...subschema(schemaProp), ...value }, gen.name("valid"));
    current.location = location;
  };
  // A keyword's failures share this object, as Ajv's time grows with the square of the objects in a function.
  const rule: BrokenRule = { keyword, location: under(location, keyword), operand, schema: cxt.parentSchema };
  /** Emits a loop that keeps its first violations, and then only counts the rest, or stops. */
  const loop = (from: number, to: Code, body: (index: Name) => void) => {
    const count = js`${found}.length`;
    const start = gen.const("start", count);
    const surplus = gen.let("surplus", 0);
    const isUncounted = gen.let("isUncounted", false);
    gen.forRange("index", from, to, (index) => {
      const before = gen.const("before", count);
      gen.code(js`${use(spend)}(1)`);
      body(index);
      gen.if(js`${count} > ${before} && ${before} - ${start} >= ${use(run)}.collecting.mostPerLoop`, () => {
        gen.code(js`${surplus} += ${use(dropViolations)}(${before}, ${found})`);
        gen.assign(isUncounted, js`${use(run)}.stopsCounting()`);
        gen.if(isUncounted, () => gen.break());
      });
    });
    gen.if(js`${surplus} > 0`, () => emit.fail({ surplus, isUncounted }));
  };

  const emit: Emitter = {
    js,
    location,
    patterns: run.patterns,
    check,
    apart,
    use,
    ifDocument: (body) => void gen.if(js`${data}?.constructor === Object || ${use(isDocument)}(${data})`, body),
    has: (name) => (name.includes(".") ? js`${use(hasField)}(${data}, ${name})` : js`${field(name)} !== undefined`),
    here: (schemaProp) => descend(schemaProp),
    inside(step, schemaProp) {
      const key = "index" in step ? step.index : step.field;
      // A step is text, an index too.
      current.steps = js`${steps}"" + ${key}, `;
      descend(schemaProp, { data: js`${data}[${key}]` });
      current.steps = steps;
    },
    capture(body) {
      const start = gen.const("start", js`${found}.length`);
      body();
      return gen.const("captured", js`${found}.length === ${start} ? [] : ${found}.splice(${start})`);
    },
    eachIndex: (from, body) => loop(from, js`${data}.length`, body),
    eachName(body) {
      const names = gen.const("names", js`${use(listNames)}(${data})`);
      loop(0, js`${names}.length`, (index) => body(gen.const("name", js`${names}[${index}]`)));
    },
    fail(given = {}) {
      let details = js``;
      for (const [name, value] of Object.entries(given)) details = js`${details}${name}: ${value}, `;
      gen.code(js`${found}.push(${use(createViolation)}(${use(rule)}, [${steps}], ${data}, {${details}}))`);
    },
    adopt(violations) {
      const nested = gen.const("nested", violations);
      gen.if(js`${nested}.length > 0`, js`${use(addRelocated)}([${steps}], ${nested}, ${found})`);
    },
  };
  return emit;
}

/** Our schemas have no ids, and Ajv would still parse an empty one for each function. */
const NO_URIS = { parse: () => ({}), serialize: () => "", resolve: () => "" };

/** The `jtd` option makes `type` an ordinary keyword, which Ajv would otherwise check by itself. */
export const CORE_OPTIONS = {
  jtd: true,
  meta: false,
  validateSchema: false,
  strict: false,
  allErrors: true,
  uriResolver: NO_URIS,
  code: { optimize: false },
} as const;

/**
 * Compiles with Ajv's core and a vocabulary of our own, because nearly every standard keyword means something else on
 * BSON. Each schema gets its own instance: an instance holds on to all that it has ever compiled.
 */
export function compileSchema(root: Document, run: CheckState): SchemaCheck {
  const { Ajv, js } = loadAjv();
  const ajv = new Ajv(CORE_OPTIONS);
  let next: Pick<FunctionInProgress, "schema" | "location">;
  let current: FunctionInProgress;
  const compile: Compile = (schema, location) => {
    const compiled = compileLazily(() => {
      next = { schema, location };
      // Ajv walks all of the schema that it is given, in search of ids, so it is given none.
      return ajv.compile({ [START]: true }) as unknown as SchemaCheck;
    });
    return (value) => compiled()(value);
  };
  const byContent = new Map<string, SchemaCheck>();
  /** Small schemas that are alike share a function. One with a pattern does not, as that is reported with its place. */
  const compileShared: Compile = (schema, location) => {
    const isSmall = weighSchema(schema, WEIGHT_PER_FUNCTION) <= WEIGHT_PER_FUNCTION;
    const content = isSmall ? Buffer.from(BSON.serialize(schema)).toString("latin1") : undefined;
    if (content === undefined || content.includes("pattern")) return compile(schema, location);
    const shared = getOrCreate(byContent, content, () => compile(schema, ROOT_SCHEMA));
    return (value) => relocate(shared(value), [], location);
  };
  const bySchema = new Map<Document, SchemaCheck>();
  const check: Emitter["check"] = (schema, value) => {
    const known = bySchema.get(schema) ?? compile(schema, ROOT_SCHEMA);
    bySchema.set(schema, known);
    return known(value);
  };
  const define = (keyword: string, code: (cxt: KeywordCxt, emit: Emitter) => void) =>
    ajv.addKeyword({ keyword, code: (cxt) => code(cxt, createEmitter(cxt, run, current, compileShared, check)) });

  ajv.addKeyword({
    keyword: START,
    code(cxt) {
      const { gen } = cxt;
      const { schema, location } = next;
      const found = gen.const("found", js`[]`);
      current = { schema, location, steps: js``, found, callees: [], weightLeft: WEIGHT_PER_FUNCTION };
      const topSchemaRef = gen.scopeValue("keyword", { ref: schema });
      cxt.subschema({ schema, schemaPath: js``, errSchemaPath: "", topSchemaRef }, gen.name("valid"));
      // This comes before Ajv's own `return`, and so makes its function a `SchemaCheck`.
      gen.return(found);
    },
  });
  define(APART, ({ data, schema: index }, { use, adopt }) => adopt(js`${use(current.callees)}[${index}](${data})`));
  for (const { name, test, shortcut, code } of KEYWORDS.values()) {
    define(name, (cxt, emit) => {
      const holds = test && js`${emit.use(test(cxt.schema as never, cxt.parentSchema))}(${cxt.data})`;
      if (holds) cxt.gen.if(js`!(${shortcut?.(cxt, emit) ?? false} || ${holds})`, () => emit.fail());
      code?.(cxt, emit);
    });
  }
  return compile(root, ROOT_SCHEMA);
}
