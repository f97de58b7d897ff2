import { Option } from "commander";
import { ACTIONS, LEVELS } from "../mongo/server/collection-rules.js";
import { TARGETS } from "../schema/options.js";
import { apply } from "./commands/apply.js";
import { audit } from "./commands/audit.js";
import { check } from "./commands/check.js";
import { convert } from "./commands/convert.js";
import { diff } from "./commands/diff.js";
import { history } from "./commands/history.js";
import { infer, parseOutliers } from "./commands/infer.js";
import { lint } from "./commands/lint.js";
import { pull } from "./commands/pull.js";
import { repair } from "./commands/repair.js";
import { undo } from "./commands/undo.js";
import {
  examples,
  importOptions,
  json,
  listed,
  NAMESPACE,
  readPreference,
  schemaOptions,
  uri,
  wholeNumber,
} from "./shared-options.js";

interface Definition {
  readonly name: string;
  readonly summary: string;
  readonly argument: readonly [string, string];
  readonly secondArgument?: readonly [string, string];
  readonly options: Option[];
  readonly example: string;
  readonly run: (...argumentsAndFlags: never[]) => Promise<number>;
}

export const COMMANDS = (): Definition[] => [
  {
    name: "check",
    summary: "check documents before an import",
    argument: ["[files...]", "JSON, CSV, shell syntax, .bson or a mongodump folder; - or none for standard input"],
    options: [
      new Option("--schema <file>", "the validator to check against, or a folder of them"),
      new Option("--collection <namespace>", "use the validator of DB.COLLECTION, on the server or in --schema"),
      new Option(
        "--uri <uri>",
        "the server, which also decides query operators (default with --collection: $MONGODB_URI)",
      ),
      ...importOptions(),
      examples(),
      json(),
      ...schemaOptions(),
    ],
    example: "check orders.jsonl --schema order.schema.json",
    run: check,
  },
  {
    name: "audit",
    summary: "check stored documents against the stored or a proposed validator",
    argument: ["<namespace>", "DB.COLLECTION, or DB for all its collections"],
    options: [
      new Option("--schema <file>", "a proposed validator; for DB, a folder or a script of them"),
      new Option("--values <choice>", "show lists the commonest offending values").choices(["show", "hide"]),
      new Option("--redact <path>", "never show this path's values").argParser(listed),
      new Option("--filter <query>", "only the documents that match, in JSON or shell syntax"),
      new Option("--sample <n>", "only this many documents, at random").argParser(wholeNumber(1)),
      new Option("--by <field>", "break the counts down by this field"),
      new Option("--html <file>", "also write a page with the causes, and what repair can do"),
      uri(),
      readPreference(),
      examples(),
      json(),
      ...schemaOptions(),
    ],
    example: "audit shop --schema schemas --values show --html audit.html",
    run: audit,
  },
  {
    name: "repair",
    summary: "mend invalid documents; a dry run unless --execute is given",
    argument: ["<namespace>", "DB.COLLECTION, or DB for every collection that has a validator"],
    options: [
      new Option("--schema <file>", "a proposed validator; for DB, a folder or a script of them"),
      new Option("--draft <file>", "write a new file of fixes, with the choices for each cause").conflicts("execute"),
      new Option("--fixes <file>", "your fixes for each collection, in YAML or JSON; may be repeated").argParser(
        listed,
      ),
      new Option("--guess", "also make the fixes that are only likely"),
      new Option("--set <path=value>", "a value, as in mongosh, where there is an issue; * is any item").argParser(
        listed,
      ),
      new Option(
        "--compute <path=expression>",
        "the same from an aggregation expression, in which $$value is the old value",
      ).argParser(listed),
      new Option("--unset <path>", "remove the field where its value cannot be saved").argParser(listed),
      new Option("--rename <old=new>", "move the field where it has an issue; never overwrites").argParser(listed),
      new Option("--filter <query>", "only the documents that match, in JSON or shell syntax"),
      new Option("--partial", "also write the fixes of a document that stays invalid"),
      new Option("--plan <file>", "write every planned change to this file, as JSON lines"),
      new Option("--execute", "write the fixes"),
      new Option("--journal <file>", "where --execute keeps the old values, for undo; for DB, a folder"),
      new Option("--force", "also write where a TTL index or a cap would then delete a document"),
      new Option("--rate <n>", "write at most this many documents a second").argParser(wholeNumber(1)),
      new Option("--values <choice>", "values in the examples (default: hide if NODE_ENV is production)").choices([
        "show",
        "hide",
      ]),
      new Option("--redact <path>", "never show this path's values").argParser(listed),
      uri(),
      json(),
      ...schemaOptions(),
    ],
    example: "repair shop --schema schemas --fixes fixes.yaml --execute --journal journals",
    run: repair,
  },
  {
    name: "undo",
    summary: "put back what a repair has changed",
    argument: ["<journal>", "the file or the folder that repair --execute wrote"],
    options: [
      new Option("--dry-run", "change nothing, and tell what would be restored"),
      new Option("--force", "also restore where a TTL index or a cap would then delete a document"),
      uri(),
      json(),
    ],
    example: "undo orders.journal",
    run: undo,
  },
  {
    name: "apply",
    summary: "show what a new validator changes and whom it breaks, then set it",
    argument: ["<namespace>", "DB.COLLECTION, or DB with a folder or a script of validators"],
    options: [
      new Option("--schema <file>", "the new validator; for DB, a folder or a script with those of its collections"),
      new Option("--revision <n>", "go back to this revision of the history").argParser(wholeNumber(0)),
      new Option("--level <level>", "validationLevel (default: the file's, or the current one)").choices(LEVELS),
      new Option("--action <action>", "validationAction (default: likewise)").choices(ACTIONS),
      new Option("--backup <file>", "first save the old validator, in a form that apply takes; for DB, a folder"),
      new Option("--dry-run", "change nothing"),
      new Option(
        "--check",
        "read no documents; exit with 1 if the server differs or does not enforce the rules",
      ).conflicts(["print", "backup"]),
      new Option("--print", "change nothing, and print the commands for mongosh").conflicts(["json", "history"]),
      new Option("--history", "record each change in the collection mongo_why_history"),
      new Option("--force", "apply despite invalid documents, lint errors or other options that differ"),
      uri(),
      json(),
      ...schemaOptions(),
    ],
    example: "apply shop.orders --schema order.schema.json --action warn --backup old.json",
    run: apply,
  },
  {
    name: "diff",
    summary: "tell, with no server, whether a change is breaking",
    argument: ["<old>", "a validator, or a folder or a script of them"],
    secondArgument: ["<new>", "the same after the change"],
    options: [json(), ...schemaOptions()],
    example: "diff old/orders.json schemas/orders.json",
    run: diff,
  },
  {
    name: "pull",
    summary: "write a database's validators and options to a folder",
    argument: ["<database>", "the database"],
    secondArgument: ["<folder>", "where each collection gets NAME.json"],
    options: [new Option("--force", "overwrite files that differ"), uri(), json()],
    example: "pull shop schemas",
    run: pull,
  },
  {
    name: "history",
    summary: "list the changes that apply --history has recorded",
    argument: NAMESPACE,
    options: [uri(), json()],
    example: "history shop.orders",
    run: history,
  },
  {
    name: "convert",
    summary: "translate a standard JSON Schema",
    argument: ["<file>", "a schema or a script, or FILE#NAME for one of several"],
    options: [
      new Option("-t, --target <target>", "what to print").choices(TARGETS).default("mongo36"),
      json().hideHelp(),
      ...schemaOptions(),
    ],
    example: "convert order.schema.json -t draft4 -d shared.json",
    run: convert,
  },
  {
    name: "lint",
    summary: "find what is refused or wrong in a validator",
    argument: ["[file]", "a validator, a bare schema, or a folder or a script of them"],
    options: [
      new Option("--collection <namespace>", "lint the validator of DB.COLLECTION"),
      new Option("--converted", "translate standard JSON Schema first, as apply does"),
      uri(),
      json(),
      ...schemaOptions(),
    ],
    example: "lint order.schema.json --converted",
    run: lint,
  },
  {
    name: "infer",
    summary: "propose a first validator, and show what the data holds",
    argument: ["[files...]", "documents; - for standard input"],
    options: [
      new Option("--collection <namespace>", "use a sample of DB.COLLECTION"),
      new Option("--database <name>", "use a sample of each collection, and write to --out"),
      new Option("--out <folder>", "where each collection gets NAME.json"),
      new Option("--force", "overwrite files that differ"),
      new Option("--sample <n>", "the size of a sample").argParser(wholeNumber(1)).default(10_000),
      new Option("--outliers <percent>", "leave out what is rarer than this, and find enums").argParser(parseOutliers),
      uri(),
      readPreference(),
      ...importOptions(),
      json().hideHelp(),
    ],
    example: "infer --database shop --out schemas --outliers 2",
    run: infer,
  },
  {
    name: "explain",
    summary: "explain a pasted errInfo, or the validation warnings in a mongod log",
    argument: ["[file]", "the pasted text or the log; none for standard input"],
    options: [json()],
    example: "explain mongod.log",
    // Loaded on demand, as it brings a JavaScript parser with it.
    run: async (file, flags) => (await import("./commands/explain.js")).explain(file, flags),
  },
];
