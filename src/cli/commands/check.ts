import { type Document, ObjectId } from "mongodb";
import { Tally } from "../../audit/tally.js";
import { printable } from "../../bson/literal.js";
import { readDocuments } from "../../files/documents/index.js";
import { labelOf } from "../../files/text.js";
import { UserError } from "../../files/user-error.js";
import { Privacy } from "../../issues/privacy/privacy.js";
import { groupLines, totalsLine } from "../../render/audit-text.js";
import { checkOnServer } from "../../rules/check-on-server.js";
import { type Outcome, ruleSetOf } from "../../rules/rule-set.js";
import type { UncheckedRule } from "../../rules/violation.js";
import { type ConnectionFlags, existingRules, readerOf, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn, withProgress } from "../terminal.js";
import { loadValidator, type SchemaFlags } from "../validator-file.js";

interface CheckFlags extends ConnectionFlags, SchemaFlags {
  readonly schema?: string;
  readonly collection?: string;
  readonly examples: number;
  readonly json?: boolean;
}

type Judge = (documents: Document[]) => Outcome[] | Promise<Outcome[]>;

/** Stands for the `_id` that an import would add. */
const IMPORTED_ID = new ObjectId("0".repeat(24));

async function checkFiles(files: string[], validator: Document, judge: Judge, flags: CheckFlags): Promise<number> {
  const tally = new Tally({
    privacy: new Privacy({ values: "show" }),
    examples: flags.examples,
    validator,
    audience: "file",
  });
  const unchecked = new Map<string, UncheckedRule>();
  let total = 0;
  await withProgress("documents", async (progress) => {
    for (const [index, path] of files.entries()) {
      const file = labelOf(path);
      const totalBefore = total;
      for await (const batch of readDocuments(path, (share) =>
        progress.update(total, (index + share) / files.length),
      )) {
        const documents = batch.map(({ document }) => document);
        for (const document of documents) if (document._id === undefined) document._id = IMPORTED_ID;
        const outcomes = await judge(documents);
        total += batch.length;
        for (const [position, { document, line }] of batch.entries()) {
          const { violations, unchecked: rules } = outcomes[position] as Outcome;
          for (const rule of rules) unchecked.set(rule.schemaPath, rule);
          if (violations.length > 0)
            tally.add({
              violations,
              document,
              id: document._id === IMPORTED_ID ? undefined : document._id,
              place: { file, line },
            });
        }
      }
      if (total === totalBefore) warn(printable(`${file} holds no documents`));
    }
  });

  const result = {
    total,
    invalid: tally.invalid,
    groups: tally.groups(),
    ...(unchecked.size > 0 && { unchecked: [...unchecked.values()] }),
  };
  for (const { keyword, path, schemaPath } of unchecked.values()) {
    warn(printable(`could not check ${keyword} at ${path ?? schemaPath} without a server; add --uri`));
  }
  if (flags.json) printJson(result);
  else print(paint("bold", totalsLine(result)), ...groupLines(result.groups, paint));
  return result.invalid > 0 ? FOUND_FAULTS : ALL_WELL;
}

/** A probe needs no documents, so with `--schema` any name will do. */
const PROBED_NAMESPACE = "test.mongo_why_probe";

export async function check(given: string[], flags: CheckFlags): Promise<number> {
  const { schema, collection: namespace } = flags;
  if (given.length === 0 && process.stdin.isTTY) throw new UserError("name the files to check, or pipe documents in");
  const files = given.length > 0 ? given : ["-"];
  if ((schema === undefined) === (namespace === undefined))
    throw new UserError("name one validator: --schema FILE or --collection DB.COLLECTION");
  if (schema === "-" && files.includes("-"))
    throw new UserError("standard input cannot hold both the schema and the documents");

  const proposed = schema === undefined ? undefined : (await loadValidator(schema, flags)).validator;
  if (proposed && flags.uri === undefined) {
    const rules = ruleSetOf(proposed);
    return checkFiles(files, proposed, (documents) => documents.map((document) => rules.check(document)), flags);
  }
  return withCollection(namespace ?? PROBED_NAMESPACE, flags, async (collection) => {
    const validator = proposed ?? (await existingRules(collection)).validator;
    if (!proposed && Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; name one with --schema`);
    const reader = readerOf(collection);
    return checkFiles(files, validator, (documents) => checkOnServer(reader, ruleSetOf(validator), documents), flags);
  });
}
