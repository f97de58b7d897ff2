import { createRequire } from "node:module";
import { expect, test } from "vitest";

// The package's own name leads through its export map to the build.
const require = createRequire(import.meta.url);

const ENTRIES = {
  "mongo-why": [
    "SchemaError",
    "applyValidators",
    "auditCollection",
    "convertSchema",
    "createValidator",
    "diffValidators",
    "explainError",
    "explainValidation",
    "fieldErrors",
    "formatExplanation",
    "inferSchema",
    "isValidationError",
    "lintValidator",
    "previewWrite",
    "repairCollection",
    "serializeError",
    "undoRepair",
  ],
  "mongo-why/mongoose": ["explainMongoose"],
  "mongo-why/register": ["configure"],
  "mongo-why/schemer": ["explainSchemaErrors", "validationErrors"],
  "mongo-why/testing": ["matchers"],
};

test.each(Object.entries(ENTRIES))("%s exports exactly its public names", (entry, names) => {
  expect(Object.keys(require(entry)).sort()).toEqual(names);
});

test("nothing else can be imported", () => {
  expect(Object.keys(require("mongo-why/package.json").exports)).toEqual([
    ".",
    "./mongoose",
    "./register",
    "./testing",
    "./schemer",
    "./package.json",
  ]);
});
