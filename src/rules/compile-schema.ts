import type { ErrorObject, KeywordCxt } from "ajv/dist/core.js";
import type { Document } from "mongodb";
import { getField } from "../bson/fields.js";
import { fromPointer, valuesAt } from "../bson/paths.js";
import { isDocument, typeOf } from "../bson/type.js";
import { loadAjv } from "./ajv.js";
import type { Emitter } from "./keywords/emitter.js";
import { KEYWORDS } from "./keywords/index.js";
import type { PatternJudge } from "./pattern-judge.js";
import { relocate, type Violation } from "./violation.js";

/** Checks a typed value against a `$jsonSchema`. Unions are left as they are, with all their branches. */
export type SchemaCheck = (value: unknown) => Violation[];

/** What a compiled check reads as it runs. Checks are synchronous, so it can be set before each one. */
export interface Run {
  readonly patterns: PatternJudge;
  /** Violations kept for the items of one array. Keeping a million costs far more than finding them. */
  maxPerArray: number;
}

function toViolations(errors: readonly ErrorObject[]): Violation[] {
  const violations: Violation[] = [];
  for (const { keyword, instancePath, schemaPath, schema, parentSchema, data, params } of errors) {
    const steps = fromPointer(instancePath);
    const { field, trigger, branches, nested, surplus } = params;
    if (nested) {
      for (const violation of relocate(nested, steps, "#")) violations.push(violation);
      continue;
    }
    const foundType = typeOf(data);
    violations.push({
      keyword,
      steps,
      field,
      schemaPath: `#${schemaPath}`,
      operand: schema,
      schema: parentSchema,
      value: data,
      foundType,
      trigger,
      surplus,
      branches: branches?.map(toViolations),
    });
  }
  return violations;
}

const reaches = (document: Document, name: string) => valuesAt(document, name).length > 0;

function emitterFor(cxt: KeywordCxt, run: Run, check: Emitter["check"]): Emitter {
  const { js, names, StepType } = loadAjv();
  const { gen, data, keyword } = cxt;
  const use: Emitter["use"] = (ref) => gen.scopeValue("keyword", { ref });
  const field = (name: string) =>
    name in Object.prototype ? js`${use(getField)}(${data}, ${name})` : js`${data}[${name}]`;
  const emit: Emitter = {
    js,
    schemaPath: `#${cxt.it.errSchemaPath}`,
    patterns: run.patterns,
    check,
    use,
    ifDocument: (body) => void gen.if(js`${data}?.constructor === Object || ${use(isDocument)}(${data})`, body),
    has: (name) => (name.includes(".") ? js`${use(reaches)}(${data}, ${name})` : js`${field(name)} !== undefined`),
    here: (schemaProp) => void cxt.subschema({ keyword, schemaProp }, gen.name("valid")),
    inside(step, schemaProp) {
      const [dataProp, dataPropType] = "index" in step ? [step.index, StepType.Num] : [step.field, StepType.Str];
      cxt.subschema({ keyword, schemaProp, dataProp, dataPropType }, gen.name("valid"));
    },
    capture(body) {
      const start = gen.const("start", names.errors);
      body();
      const captured = gen.const("captured", js`${names.errors} === ${start} ? [] : ${names.vErrors}.splice(${start})`);
      gen.assign(names.errors, start);
      return captured;
    },
    eachIndex(from, body) {
      const [start, surplus] = [gen.const("start", names.errors), gen.let("surplus", 0)];
      gen.forRange("index", from, js`${data}.length`, (index) => {
        const before = gen.const("before", names.errors);
        body(index);
        gen.if(js`${names.errors} > ${before} && ${before} - ${start} >= ${use(run)}.maxPerArray`, () =>
          gen.code(
            js`${surplus} += ${names.errors} - ${before}; ${names.vErrors}.length = ${names.errors} = ${before}`,
          ),
        );
      });
      gen.if(js`${surplus} > 0`, () => emit.fail({ surplus }));
    },
    fail({ field: name, trigger, branches, nested, surplus } = {}) {
      const absent = js`undefined`;
      const details = js`{field: ${name ?? absent}, trigger: ${trigger ?? absent}, branches: ${branches ?? absent}, nested: ${nested ?? absent}, surplus: ${surplus ?? absent}}`;
      cxt.error(false, { details });
    },
  };
  return emit;
}

/**
 * Compiles with Ajv's core and a vocabulary of our own, because nearly every standard keyword means something else on
 * BSON. Each schema gets its own instance: an instance holds on to all that it has ever compiled.
 */
export function compileSchema(root: Document, run: Run): SchemaCheck {
  const { Ajv, js } = loadAjv();
  // The `jtd` option makes `type` an ordinary keyword, which Ajv would otherwise check by itself. It also leaves
  // the "#" off schema paths.
  const ajv = new Ajv({
    jtd: true,
    meta: false,
    validateSchema: false,
    strict: false,
    allErrors: true,
    verbose: true,
    messages: false,
    code: { optimize: false },
  });
  const compiled = new Map<Document, SchemaCheck>();
  const checkOf = (schema: Document): SchemaCheck => {
    const known = compiled.get(schema);
    if (known) return known;
    const validate = ajv.compile(schema);
    const check: SchemaCheck = (value) => {
      if (validate(value)) return [];
      const errors = validate.errors ?? [];
      validate.errors = null;
      return toViolations(errors);
    };
    compiled.set(schema, check);
    return check;
  };

  for (const { name, test, shortcut, code } of KEYWORDS.values()) {
    ajv.addKeyword({
      keyword: name,
      error: { message: "", params: ({ params }) => js`${params.details}` },
      code(cxt) {
        const emit = emitterFor(cxt, run, (schema, value) => checkOf(schema)(value));
        const holds = test && js`${emit.use(test(cxt.schema as never, cxt.parentSchema))}(${cxt.data})`;
        if (holds) cxt.gen.if(js`!(${shortcut?.(cxt, emit) ?? false} || ${holds})`, () => emit.fail());
        code?.(cxt, emit);
      },
    });
  }
  return checkOf(root);
}
