import { quoted } from "../../mongo/bson/literal.js";
import { nearestName } from "../../schema/nearest-name.js";
import { lineCounter, SyntaxFault } from "../../schema/syntax/syntax-fault.js";
import { labelOf, readText } from "../files/text.js";
import { checkParseable, located, parseSchemaText, withoutFence } from "../files/validators/schema-file.js";
import { FileNode } from "./node.js";
import type { Rule } from "./rules.js";

/** What one file has for one collection. */
export interface Section {
  readonly collection: string;
  /** As FILE:LINE. */
  readonly place: string;
  readonly rules: readonly Rule[];
}

const EXAMPLES: Readonly<Record<Rule["option"], string>> = {
  guess: "true",
  partial: "true",
  set: "{ status: open }",
  unset: "[note]",
  rename: "{ emial: email }",
  compute: "{ code: { $toUpper: $$value } }",
  map: '{ paid: { "yes": true } }',
  blank: '["", "n/a"]',
};

const isOption = (name: string): name is Rule["option"] => Object.hasOwn(EXAMPLES, name);

type Locate = (node: FileNode) => string;

function readOption(option: Rule["option"], node: FileNode, locate: Locate): Rule[] {
  const problem = `${option} is written as in ${option}: ${EXAMPLES[option]}`;
  switch (option) {
    case "guess":
    case "partial": {
      const value = node.isEmpty ? undefined : node.readValue();
      if (typeof value !== "boolean") return node.fail(`${option} must be true or false`);
      return [{ option, value, place: locate(node) }];
    }
    case "blank":
      return node.readItems(problem).map((item) => ({ option, value: item.readValue(), place: locate(item) }));
    case "unset":
      return node.readItems(problem).map((item) => ({ option, path: item.readText(problem), place: locate(item) }));
    case "rename":
      return node.readEntries(problem).map(([path, to]) => {
        return { option, path: to.checkFilledIn(path), value: to.readText(problem), place: locate(to) };
      });
    case "map":
      return node.readEntries(problem).flatMap(([path, table]) =>
        table.readEntries(problem).map(([text, value]) => {
          return { option, path, text, value: value.readValue(), place: locate(value) };
        }),
      );
    default:
      return node.readEntries(problem).map(([path, value]) => {
        return { option, path, value: value.readValue(), place: locate(value) };
      });
  }
}

function describeUnknownOption(name: string): string {
  const names = Object.keys(EXAMPLES);
  const meant = nearestName(name, names);
  const advice = meant ? `did you mean ${quoted(meant)}?` : `the options are ${names.join(", ")}`;
  return `there is no option ${quoted(name)}; ${advice}`;
}

/** A collection has a mapping of options, or a list of such mappings, in which an option can come several times. */
function readRules(node: FileNode, locate: Locate): Rule[] {
  const problem = "the file has a key for each collection, and under it options such as guess: true, or a list of them";
  const groups = node.isList ? node.readItems(problem) : [node];
  return groups
    .flatMap((group) => group.readEntries(problem))
    .flatMap(([name, value]) =>
      isOption(name) ? readOption(name, value, locate) : value.fail(describeUnknownOption(name)),
    );
}

const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const BEYOND_JSON = /,\s*[\]}]|[/']|NaN|Infinity/;

/** JSON is read as the YAML that it also is. But YAML would make text of much broken JSON, such as a comment. */
async function checkJson(text: string, path: string): Promise<void> {
  if (!/\.jsonc?$/i.test(path) || !/^\s*[{/]/.test(text)) return;
  try {
    JSON.parse(text);
  } catch (error) {
    // This reader knows the line of most mistakes.
    await parseSchemaText(text, path);
    // `JSON.parse` gives no position for an unexpected token, and may quote the file's values.
    const position = / at position (\d+)/.exec((error as Error).message)?.[1];
    const offset = position ?? text.replace(JSON_STRING, ({ length }) => "0".repeat(length)).search(BEYOND_JSON);
    const problem = "this is not plain JSON, which has double quotes, and no comments, NaN or comma at the end";
    throw new SyntaxFault(problem, Math.max(0, Number(offset)));
  }
}

/** Reads a file of fixes, and throws at its first mistake of syntax or shape. */
export async function readFixesFile(path: string): Promise<Section[]> {
  const text = withoutFence(await readText(path));
  checkParseable(text, path);
  const findLine = lineCounter(text);
  const locate: Locate = ({ offset }) => `${labelOf(path)}:${findLine(offset)}`;
  try {
    await checkJson(text, path);
    const entries = FileNode.parse(text).readEntries("a file of fixes has a key for each collection, such as orders:");
    return entries.map(([collection, node]) => ({ collection, place: locate(node), rules: readRules(node, locate) }));
  } catch (error) {
    throw located(error, text, path);
  }
}
