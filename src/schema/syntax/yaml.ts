import { isScalar, parse, parseAllDocuments, visit } from "yaml";
import { mapFields } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { exactInteger, SyntaxFault, wrapperProblem } from "./literals.js";

function withExactIntegers(value: unknown): unknown {
  if (typeof value === "bigint") return exactInteger(value);
  if (Array.isArray(value)) return value.map(withExactIntegers);
  return isDocument(value) ? mapFields(value, withExactIntegers) : value;
}

/** The one document of a YAML text, as Extended JSON. Throws `SyntaxFault`. */
export function parseYamlSyntax(text: string): unknown {
  // Web pages leave these where YAML needs a space, and it would take them for part of a name.
  const hardSpace = text.search(/^ *(?:-|[\w$]+:)?\u00a0/m);
  if (hardSpace >= 0) throw new SyntaxFault("this line has a no-break space; type a plain space instead", hardSpace);
  const options = { intAsBigInt: true, merge: true, stringKeys: true, prettyErrors: false, resolveKnownTags: false };
  // The library's own search for repeated keys takes the square of their number.
  const documents = parseAllDocuments(text.replace(/\r(?!\n)/g, "\n"), { ...options, uniqueKeys: false });
  for (const { errors, warnings } of documents) {
    const [problem] = [...errors, ...warnings];
    if (problem)
      throw new SyntaxFault(`not valid as YAML, nor as JSON: ${problem.message.split("\n")[0]}`, problem.pos[0]);
  }
  const [document, second] = documents.filter(({ contents }) => !(isScalar(contents) && contents.source === ""));
  if (second) throw new SyntaxFault("a second YAML document starts here; keep one in a file", second.range[0]);
  if (!document) return undefined;

  let firstAlias: number | undefined;
  visit(document, {
    Map(_, { items }) {
      const names = new Set<unknown>();
      for (const key of items.map((item) => item.key).filter(isScalar)) {
        if (names.has(key.value))
          throw new SyntaxFault("this key is given twice in one object; remove one", key.range?.[0] ?? 0);
        names.add(key.value);
      }
    },
    Alias(_, alias, parents) {
      const [target, offset] = [alias.resolve(document), alias.range?.[0] ?? 0];
      firstAlias ??= offset;
      if (!target) throw new SyntaxFault(`the alias *${alias.source} has no anchor before it`, offset);
      if (parents.includes(target)) throw new SyntaxFault(`the alias *${alias.source} contains itself`, offset);
    },
  });
  try {
    const value = withExactIntegers(document.toJS({ maxAliasCount: 1000 }));
    visit(document, {
      Map(_, map) {
        if (map.items.length !== 1 || !/^\$(?!jsonSchema)/.test(String(map.items[0]?.key))) return;
        const problem = wrapperProblem(
          withExactIntegers(map.toJS(document, { maxAliasCount: -1 })) as Record<string, unknown>,
        );
        if (problem) throw new SyntaxFault(problem, map.range?.[0] ?? 0);
      },
    });
    return value;
  } catch (error) {
    if (error instanceof SyntaxFault) throw error;
    const problem =
      error instanceof ReferenceError
        ? "the YAML aliases expand too far; use $ref for shared parts"
        : (error as Error).message;
    throw new SyntaxFault(problem, firstAlias ?? 0);
  }
}

/** The same, where what is valid YAML and only looks like a mistake must not throw: released programs may hold it. */
export function parseYamlLeniently(text: string, warn: (problem: string) => void): unknown {
  try {
    return parseYamlSyntax(text);
  } catch (error) {
    const value: unknown = parse(text, { maxAliasCount: 10_000, logLevel: "error" });
    warn((error as Error).message);
    return value;
  }
}
