import { inspect } from "node:util";
import { ObjectId } from "mongodb";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createValidator, explainError, explainValidation, serializeError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const SECRET = "hunter2x";

function throwsQuoting(input) {
  // MongoDB 8.3.7 crashes when it refuses a write under an $expr that holds a conversion.
  if (server.wireVersion >= 28) return { $dateFromString: { dateString: input } };
  return { $convert: { input, to: "int", onError: server.hasErrInfo ? undefined : 0 } };
}
afterEach(() => vi.unstubAllEnvs());

/** Everything that the library produces for one refused insert, as one text. */
async function produced(validator, document, options = {}) {
  const records = [];
  const logger = { error: (...args) => records.push(args), warn() {} };
  const error = await refusal(
    explainValidation(await server.collection({ validator }), { logger, ...options }).insertOne(document),
  );
  const fromErrInfo = await explainError({ code: 121, errInfo: error.errInfo }, options);
  expect(error.explanation.failures[0].issues).not.toEqual([]);
  expect(records).toHaveLength(1);
  const data = [error.explanation, fromErrInfo, records];
  return {
    error,
    text: [error.message, error.stack, error.cause?.message, JSON.stringify(data), inspect(data, { depth: null })].join(
      "\n",
    ),
  };
}

const rule = (name, schema) => ({ $jsonSchema: { properties: { [name]: schema } } });

/** Each way in which a value can get into an issue, for a field of the given name. */
const leaks = (name) =>
  [
    ["a type", rule(name, { bsonType: "int" }), { [name]: SECRET }],
    ["a pattern", rule(name, { pattern: "^x" }), { [name]: SECRET }],
    ["an extra field", { $jsonSchema: { additionalProperties: false } }, { [name]: SECRET }],
    ["a repeated item", rule(name, { uniqueItems: true }), { [name]: [SECRET, SECRET] }],
    ["an object that is shown", rule("user", { enum: [1] }), { user: { [name]: SECRET } }],
    ["a repeated object", rule("user", { uniqueItems: true }), { user: [{ [name]: SECRET }, { [name]: SECRET }] }],
    ["a branch", rule(name, { anyOf: [{ pattern: "^x" }, { pattern: "^y" }] }), { [name]: SECRET }],
    ["a dotted name", rule(`user.${name}`, { bsonType: "int" }), { user: [{ [name]: SECRET }] }],
    ["a query operator", { [`user.${name}`]: { $in: ["x"] } }, { user: [{ [name]: SECRET }] }],
    ["$or", { $or: [{ [name]: "x" }, { user: 1 }] }, { [name]: SECRET, user: { [name]: SECRET } }],
    ["$expr", { $expr: { $eq: [`$${name}`, "$user"] } }, { [name]: SECRET, user: { [name]: SECRET } }],
    [
      "an $expr that throws",
      {
        $jsonSchema: { required: ["x"] },
        $expr: throwsQuoting(`$${name}`),
      },
      { [name]: SECRET },
    ],
  ].map(([title, validator, document]) => [title, JSON.parse(JSON.stringify(validator)), document]);

describe.for([
  ["a secret-looking name", "apiKey", {}],
  ["redact", "motto", { redact: ["motto", "user.motto"] }],
  ["redact with a star", "motto", { redact: ["motto", "*.motto"] }],
  ["values: hide", "motto", { values: "hide" }],
])("%s hides the value in", ([, name, options]) => {
  test.for(leaks(name))("%s", async ([, validator, document]) => {
    expect((await produced(validator, document, options)).text).not.toContain(SECRET);
  });
});

test.for(leaks("motto"))("an ordinary value is shown in %s", async ([, validator, document]) => {
  expect((await produced(validator, document)).text).toContain(SECRET);
});

test.for([
  ["passportNo socialSecurityNumber tax_id nationalID driversLicense bankAccount routingNumber", false],
  ["mnemonic seedPhrase backupCodes totp securityAnswer connectionString sentryDsn SSH_KEY pw", false],
  ["syntaxId taxIdle tax internationalId authorCode zipCode accountName answer seed shipping", true],
])("the values of %s are shown: %s", ([names, isShown]) => {
  for (const name of names.split(" ")) {
    const { issues } = createValidator(rule(name, { bsonType: "int" })).validate({ [name]: SECRET });
    expect(issues[0].message.includes(SECRET), name).toBe(isShown);
  }
});

test.for([
  ["a query's dotted name", { "rows.note": "x" }],
  ["a schema for items", rule("rows", { items: { properties: { note: { enum: ["x"] } } } })],
])("a star stands for an array index too, under %s", async ([, validator]) => {
  const textUnder = async (redact) => (await produced(validator, { rows: [{ note: SECRET }] }, { redact })).text;
  expect(await textUnder(["rows.*.other"])).toContain(SECRET);
  expect(await textUnder(["rows.*.note"])).not.toContain(SECRET);
});

test("a path in brackets means the item, and a name that holds brackets is written in quotes", async () => {
  const textUnder = async (path) =>
    (await produced(rule("a[0]", { enum: [1] }), { "a[0]": SECRET }, { redact: [path] })).text;
  expect(await textUnder("a[0]")).toContain(SECRET);
  expect(await textUnder('["a[0]"]')).not.toContain(SECRET);
});

test("hints and lengths give no hidden value away", async () => {
  const validator = {
    $jsonSchema: {
      properties: { salary: { bsonType: "double" }, plan: { enum: ["gold", "iron"] }, motto: { minLength: 99 } },
    },
  };
  const { error } = await produced(
    validator,
    { _id: 1, salary: 73519, plan: "golf", motto: SECRET },
    { values: "hide" },
  );
  expect(error.explanation.failures[0].issues.map(({ message, hint }) => [message, hint])).toEqual([
    ["must be a double, found an int (hidden)", expect.stringContaining("new Double(...)")],
    ['must be one of "gold", "iron", found a string (hidden)', undefined],
    ["must have at least 99 characters", undefined],
  ]);
});

test("values are hidden by default in production, where only generated ids are shown", async () => {
  vi.stubEnv("NODE_ENV", "production");
  const validator = rule("motto", { bsonType: "int" });
  const hidden = await produced(validator, { _id: SECRET, motto: SECRET });
  expect(hidden.text).not.toContain(SECRET);
  expect(hidden.error.explanation.failures[0].documentId).toBe(SECRET);
  const _id = new ObjectId();
  expect((await produced(validator, { _id, motto: "" })).error.cause.message).toContain(String(_id));
  expect((await produced(validator, { motto: SECRET }, { values: "show" })).text).toContain(SECRET);
});

test("control characters in keys, values and descriptions are escaped", async () => {
  const hostile = "a\nb\u001b[2J\u009b\u2028\u202e";
  const validator = {
    $jsonSchema: {
      title: hostile,
      required: [`${hostile}!`],
      additionalProperties: { description: hostile, bsonType: "int" },
    },
  };
  const { error } = await produced(validator, { _id: hostile, [hostile]: hostile });
  expect(error.message.replaceAll("\n  ", "")).toMatch(/^[ -~]+$/);
  expect(error.message).toContain('"a\\nb\\u001b[2J\\u009b\\u2028\\u202e"  must be an int');
});

const pathsOf = ({ error }) => error.explanation.failures[0].issues.map(({ path }) => path);

describe("a name that the schema does not declare", () => {
  const map = { properties: { known: { bsonType: "int" } }, additionalProperties: { items: { bsonType: "int" } } };

  test.for([
    ["members", { redact: ["members"] }],
    ["members", { redact: ["members.*"] }],
    ["tokens", {}],
  ])("is hidden under %s with %j", async ([name, options]) => {
    const result = await produced(rule(name, map), { [name]: { [SECRET]: [""], known: "" } }, options);
    expect(pathsOf(result)).toEqual([`${name}.[hidden].0`, `${name}.known`]);
    expect(result.text).not.toContain(SECRET);
  });

  test("is shown under values: hide only where it looks like a field's name", async () => {
    const names = ["pryce", "addressLine2", "user_ID", "ann@example", "tok_123", "4915112345678", "xKqZtPwRmBnLs"];
    const document = { map: Object.fromEntries(names.map((name) => [name, 1])) };
    const result = await produced(rule("map", { additionalProperties: false }), document, { values: "hide" });
    expect(pathsOf(result).sort()).toEqual([
      ...Array(4).fill("map.[hidden]"),
      "map.addressLine2",
      "map.pryce",
      "map.user_ID",
    ]);
  });
});

describe("paths", () => {
  const rows = (list, name) => rule(list, { items: { properties: { [name]: { bsonType: "int" } } } });

  test.for(["rows[*].n", "rows[0].n", "rows[].n", "rows.$[].n", "rows.$.n", "**.n", "$.rows[*]['n']", "rows.**"])(
    "redact takes %s",
    async (path) => {
      const hide = (name) => produced(rows("rows", name), { rows: [{ [name]: SECRET }] }, { redact: [path] });
      expect((await hide("n")).text).not.toContain(SECRET);
      expect((await hide("m")).text.includes(SECRET)).toBe(path !== "rows.**");
    },
  );

  test.for([
    ["card", "number", false],
    ["cards", "numbers", false],
    ["api", "key", false],
    ["users", "pins", false],
    ["order", "number", true],
    ["session", "idleTime", true],
  ])("%s.0.%s is shown: %s", async ([list, name, isShown]) => {
    expect((await produced(rows(list, name), { [list]: [{ [name]: SECRET }] })).text.includes(SECRET)).toBe(isShown);
  });
});

test("a hidden _id says how to reveal it, and redact and secret names win over reveal", async () => {
  const validator = { $jsonSchema: { properties: { motto: { enum: [1] }, token: { enum: [1] } } } };
  const messageUnder = async (options) =>
    (await produced(validator, { _id: "ann", motto: "carpe", token: SECRET }, { values: "hide", ...options })).error
      .message;
  expect(await messageUnder({})).toContain('_id [hidden] (the option reveal: ["_id"] shows it)');
  const revealed = await messageUnder({ reveal: ["_id", "motto", "token"] });
  expect([/_id "ann"/.test(revealed), revealed.includes("carpe"), revealed.includes(SECRET)]).toEqual([
    true,
    true,
    false,
  ]);
  expect(await messageUnder({ reveal: ["_id"], redact: ["_id"] })).toMatch(/_id \[hidden\]\n/);
});

test("scrub keeps the driver's raw fields out of print, and readable", async () => {
  const collection = await server.collection({ validator: rule("motto", { bsonType: "int" }) }, [{ _id: SECRET }]);
  const insert = (scrub) =>
    refusal(
      explainValidation(collection, { scrub, values: "hide" }).insertMany([{ _id: SECRET }, { motto: SECRET }], {
        ordered: false,
      }),
    );
  const printed = (error) => inspect(error, { depth: null }) + JSON.stringify(error);
  expect(printed(await insert(false))).toContain(SECRET);
  const error = Object.assign(await insert(true), { insertedDocs: [{ motto: SECRET }] });
  expect(printed(error)).not.toContain(SECRET);
  expect([error.code, error.writeErrors.length, error.insertedDocs.length, error.result.insertedCount]).toEqual([
    11000, 2, 1, 0,
  ]);
});

test("serializeError keeps the words of a server's message, and no value that it quotes", async () => {
  const collection = await server.collection({}, [{ _id: SECRET, text: SECRET }]);
  await collection.createIndex({ place: "2dsphere" });
  const errors = [
    await refusal(collection.insertOne({ _id: SECRET })),
    await refusal(collection.insertOne({ text: SECRET, place: { type: "Point", coordinates: [1, 100] } })),
    await refusal(collection.updateOne({}, { $inc: { text: 1 } })),
    await refusal(collection.updateOne({}, { $set: { "text.a": 1 } })),
    await refusal(collection.updateOne({}, [{ $set: { n: { $toInt: "$text" } } }])),
  ];
  for (const error of errors)
    expect([error.message.includes(SECRET), JSON.stringify(serializeError(error)).includes(SECRET)]).toEqual([
      true,
      false,
    ]);
  expect(errors.slice(0, 2).map((error) => serializeError(error).message)).toEqual([
    expect.stringMatching(/^E11000 duplicate key error .* index: _id_ dup key: \[hidden\]$/),
    "Can't extract geo keys: [hidden]",
  ]);
});

test.for([
  ["$rename", { $rename: { password: "b" } }, 0],
  ["a pipeline", [{ $set: { b: { $concat: ["$email", "!"] } } }], 0],
  ["two stages", [{ $set: { c: "$email" } }, { $addFields: { b: "$c" } }], 0],
  ["nothing but a field that is no secret", { $rename: { note: "b" } }, 1],
])("a hidden value stays so when it is copied by %s", async ([, update, timesShown]) => {
  const stored = [{ password: SECRET, email: SECRET, note: SECRET }];
  const bare = await server.collection({ validator: rule("b", { bsonType: "int" }) }, stored);
  const error = await refusal(explainValidation(bare, { redact: ["email"] }).updateOne({}, update));
  const [{ path, message, value = "" }] = error.explanation.failures[0].issues;
  expect([path, message.split(SECRET).length - 1, value.split(SECRET).length - 1]).toEqual([
    "b",
    timesShown,
    timesShown,
  ]);
});
