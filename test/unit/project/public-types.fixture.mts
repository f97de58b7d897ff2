// Compiled against the built package by doc-examples.test.ts, and never run.
import { Type } from "@sinclair/typebox";
import { createValidator, type FieldError, fieldErrors, type Issue, type Validator } from "mongo-why";
import type { ExpectedIssue } from "mongo-why/testing";
import type { Document } from "mongodb";
import * as v from "valibot";
import { z } from "zod";

type Same<Left, Right> = (<T>() => T extends Left ? 1 : 2) extends <T>() => T extends Right ? 1 : 2 ? true : false;

declare const issue: Issue;
declare const entry: FieldError;

// @ts-expect-error The keyword is misspelt.
issue.keyword === "minimun";
// @ts-expect-error The keyword is misspelt.
({ keyword: "minimun" }) satisfies ExpectedIssue;
// @ts-expect-error The operator is misspelt.
({ keyword: "$gtee" }) satisfies ExpectedIssue;
({ keyword: "$gte", path: "age" }) satisfies ExpectedIssue;
if (issue.keyword === "minLength") true satisfies Same<typeof issue.params.limit, number>;
if (issue.keyword === "minimum") issue.params.limit.toString();
if (issue.keyword === "required") true satisfies Same<typeof issue.params.missingProperty, string>;
// A program may still read any name without narrowing.
issue.params.missingProperty satisfies unknown;

// @ts-expect-error The keyword is misspelt.
entry.keyword === "uniqe";
// @ts-expect-error `bsonType` is a keyword, and no code.
entry.code === "bsonType";
if (entry.code === "maxItems") true satisfies Same<typeof entry.params, { limit: number }>;
if (entry.code === "minimum") true satisfies Same<typeof entry.params.exclusive, boolean>;
// @ts-expect-error A format has no limit.
if (entry.code === "format") entry.params.limit;
// @ts-expect-error The paths are a list.
fieldErrors(undefined, { fields: "name" });

const fromZod = createValidator(z.object({ age: z.number().default(0) }));
true satisfies Same<typeof fromZod, Validator<{ age: number }>>;
const fromValibot = createValidator(v.object({ age: v.number() }));
true satisfies Same<typeof fromValibot, Validator<{ age: number }>>;
const fromTypeBox = createValidator(Type.Object({ age: Type.Number() }));
true satisfies Same<typeof fromTypeBox, Validator<{ age: number }>>;
const fromJson = createValidator({ required: ["age"] });
true satisfies Same<typeof fromJson, Validator<Document>>;
const named = createValidator<{ name: string }>(z.object({ age: z.number() }));
true satisfies Same<typeof named, Validator<{ name: string }>>;
