#!/usr/bin/env node
import { CommanderError } from "commander";
import { printable } from "../mongo/bson/literal.js";
import { missingPrivilege } from "../mongo/server/privileges.js";
import { SchemaError } from "../schema/schema-error.js";
import { TOO_NESTED } from "../tools/files/syntax/literals.js";
import { createProgram } from "./program.js";
import { clearProgress, interrupted } from "./terminal.js";

const COULD_NOT_RUN = 2;

/** The call stack overflows on deep values, and also on a compiled rule with very many parts. */
const TOO_LARGE_FOR_STACK = `a rule has too many branches or fields to check, or ${TOO_NESTED}`;

/** In a URI, or in one that lacks its scheme. */
const PASSWORD = /(?:mongodb[\w+]*:\/\/[^:]*:|^(?:--\w+=)?[\w.%-]+:(?!\/\/))(.+)@/is;

/** A message can quote a URI, well formed or not, or just a piece of its password. */
function withoutPasswords(text: string): string {
  const given = [...process.argv, process.env.MONGODB_URI ?? ""];
  const passwords = given.flatMap((argument) => PASSWORD.exec(argument)?.[1] ?? []);
  const hidden = passwords.reduce((masked, password) => masked.replaceAll(`:${password}@`, ":***@"), text);
  const pieces = passwords.flatMap((password) => password.split(/[@/:?#]/)).filter((piece) => piece.length >= 4);
  return pieces
    .reduce((masked, piece) => masked.replaceAll(piece, "***"), hidden)
    .replace(/(:\/\/[^:/\s]*:)\S+@/g, "$1***@");
}

const suggestionIn = (message: string) => /\n\(Did you mean [-\w, ]+\?\)$/.exec(message)?.[0].replace("\n", " ") ?? "";

function describe(error: unknown): string {
  const { name = "", message = String(error) } = error as Partial<Error>;
  if (error instanceof SchemaError) return message;
  if (error instanceof RangeError && /call stack/.test(message)) return TOO_LARGE_FOR_STACK;
  // What follows an option that we do not know may be a password.
  if (error instanceof CommanderError && error.code === "commander.unknownOption")
    return printable(message.replace(/^error: (unknown option '(?:--[^=\s']*|-.)).*/s, "$1'") + suggestionIn(message));
  const grant = missingPrivilege(error);
  if (grant) return printable(grant + (/\. Stopped at .*/s.exec(message)?.[0] ?? ""));
  const line = printable(message.replace(/^(?:error|mongo-why): /, "").replace(/\s*\n\s*/g, " "));
  if (name === "MongoServerSelectionError") return `cannot reach the server: ${line}`;
  if (name === "MongoParseError") return `the URI is not valid: ${line}`;
  return name === "MongoServerError" ? `the server refused: ${line}` : line;
}

function fail(error: unknown): void {
  // Commander has printed the help or the version itself.
  const isHelp = error instanceof CommanderError && /help|version/i.test(error.code);
  process.exitCode = isHelp && error.exitCode === 0 ? 0 : COULD_NOT_RUN;
  clearProgress();
  if (!isHelp) process.stderr.write(`mongo-why: ${withoutPasswords(describe(error))}\n`);
}

process.on("SIGINT", () => {
  interrupted();
  // A read that is waiting on a terminal or a pipe would hold up a normal exit.
  process.removeAllListeners("SIGINT");
  process.kill(process.pid, "SIGINT");
});
// With nobody reading, the work still ends as it would have: `apply | head` must not stop halfway.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE" && stream === process.stdout) fail(error);
  });
}

/** `--run` takes `process.exit` away from the modules that it imports. */
const exit = process.exit.bind(process);

// Such a module can also fail or try to exit later, from a timer or an event.
process.on("uncaughtException", (error) => {
  fail(error);
  exit();
});

/** A module that was run may have left a connection or a timer open. */
function exitIfRun(): void {
  if (process.argv.includes("--run")) process.stdout.write("", () => process.stderr.write("", () => exit()));
}

createProgram(require("../../package.json").version).parseAsync().catch(fail).finally(exitIfRun);
