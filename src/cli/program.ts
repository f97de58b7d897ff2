import { Command } from "commander";
import { COMMANDS } from "./command-table.js";
import { HELP_NOTES } from "./help-notes.js";

/** Commander throws in place of exiting, and leaves the printing of its errors to the caller. */
export function createProgram(version: string): Command {
  const program = new Command("mongo-why")
    .description("Says why MongoDB refuses documents, and whom a new validator would break.")
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: () => {} })
    .addHelpText(
      "after",
      "\nExit status: 0 all is well, 1 something is wrong, 2 could not run or could not check everything.\n\nExample:\n  mongo-why audit shop.orders",
    );
  for (const { name, summary, argument, secondArgument, options, example, run } of COMMANDS()) {
    const command = program
      .command(name)
      .description(summary)
      .argument(...argument)
      .addHelpText("after", HELP_NOTES[name] ?? "")
      .addHelpText("after", `\nExample:\n  mongo-why ${example}`);
    for (const option of options) command.addOption(option);
    if (secondArgument) command.argument(...secondArgument);
    command.action(async (...given: unknown[]) => {
      process.exitCode = await run(...(given as never[]));
    });
  }
  return program;
}
