import { isDocument } from "../../bson/type.js";
import { oneLine } from "../../render/issue-lines.js";
import { lineAt, SyntaxFault, wrapperProblem } from "../../syntax/literals.js";
import { reviveWrappers } from "../../syntax/wrappers.js";
import { labelOf, readText } from "../text.js";
import { UserError } from "../user-error.js";

const STRING_OR_KEY = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;
const LEADING_COMMENTS = /^(?:\s+|(?:#|\/\/).*|\/\*[\s\S]*?\*\/)*/;
const MARKDOWN_FENCE = /^(\s*)```\w*(\r?\n[\s\S]*\n)```\s*$/;
const STATEMENT = /^(?:(?:const|let|var|export|import|use) +[\w{*][^:\n]*(?:[={;]|$)|[\w$.]+ *[=(])/;

/** The value of plain JSON, unless `JSON.parse` would lose something of it: a repeated key, or a long integer. */
function parsePlainJson(text: string): unknown {
  let keys = 0;
  let isSound = true;
  try {
    const value: unknown = JSON.parse(text, (_, child: unknown) => {
      if (typeof child === "number" && Math.abs(child) > Number.MAX_SAFE_INTEGER) isSound = false;
      if (!isDocument(child)) return child;
      keys += Object.keys(child).length;
      if (wrapperProblem(child)) isSound = false;
      return child;
    });
    for (const [, colon] of text.matchAll(STRING_OR_KEY)) if (colon) keys--;
    return isSound && keys === 0 ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The first character settles the syntax, because YAML would make something of much broken JSON. */
async function parseAnySyntax(text: string, path: string): Promise<unknown> {
  const comments = LEADING_COMMENTS.exec(text)?.[0] ?? "";
  const body = text.slice(comments.length);
  if (body === "") throw new UserError(`${labelOf(path)}: this is empty; it should hold a schema`);
  if (STATEMENT.test(body))
    throw new SyntaxFault(
      "this is a script, and code is never run; keep only the { … } of the schema",
      comments.length,
    );
  const parseYaml = async () => (await import("../../syntax/yaml.js")).parseYamlSyntax(text);
  if (!/^[{[(/]/.test(body) && !/^\s*\//.test(comments)) return parseYaml();

  const { BareWord, parseShellSyntax } = await import("../../syntax/shell.js");
  try {
    return parseShellSyntax(comments.replace(/./g, " ") + body);
  } catch (error) {
    const isFlowYaml = error instanceof BareWord && /\.ya?ml$/i.test(path) && !/^\{\s*"/.test(body);
    if (isFlowYaml) return parseYaml();
    throw error;
  }
}

/** The one object or array in a file of JSON, JSON with comments, YAML or shell syntax, with BSON values revived. */
export async function readSchemaFile(path: string): Promise<unknown> {
  const text = (await readText(path)).replace(MARKDOWN_FENCE, "$1$2");
  try {
    const value = reviveWrappers(parsePlainJson(text) ?? (await parseAnySyntax(text, path)));
    if (isDocument(value) || Array.isArray(value)) return value;
    throw new SyntaxFault(
      'a schema is an object, such as { "required": ["name"] }, and this is not one',
      LEADING_COMMENTS.exec(text)?.[0].length ?? 0,
    );
  } catch (error) {
    if (error instanceof UserError) throw error;
    const place = error instanceof SyntaxFault ? `:${lineAt(text, error.offset)}` : "";
    const problem = error instanceof RangeError ? "this is nested too deeply" : (error as Error).message;
    throw new UserError(`${labelOf(path)}${place}: ${oneLine(problem, 300)}`, { cause: error });
  }
}
