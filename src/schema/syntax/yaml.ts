import { mapFields } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { loadYaml, type YamlScalarType } from "../refs/load-ref-parser.js";
import { SyntaxFault } from "./syntax-fault.js";
import { exactInteger, isNameTable, wrapperProblem } from "./wrappers.js";

const INTEGER = /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/;
/** How many values a text may hold once its aliases are expanded. */
const MOST_VALUES = 500_000;

/** A number, a boolean or null, with its spelling. js-yaml makes a key by `toString`, so the key `007` stays "007". */
export class Scalar {
  readonly [Symbol.toStringTag] = "Scalar";

  constructor(
    readonly text: string,
    readonly value: unknown,
  ) {}

  toString(): string {
    return this.text;
  }
}

/** YAML 1.2's core schema, with merge keys and exact integers. */
function createSchema(): unknown {
  const { FAILSAFE_SCHEMA, Type, types } = loadYaml();
  const integer: YamlScalarType = {
    tag: types.int.tag,
    resolve: (text) => INTEGER.test(text),
    construct: (text) => exactInteger(BigInt(text)),
  };
  const scalars = [types.null, types.bool, integer, types.float].map(
    ({ tag, resolve, construct }) =>
      new Type(tag, { kind: "scalar", resolve, construct: (text: string) => new Scalar(text, construct(text)) }),
  );
  return FAILSAFE_SCHEMA.extend({ implicit: [...scalars, types.merge] });
}

/** What js-yaml has made of a key, a value or an item, and where that starts. */
export interface Placed {
  readonly result: unknown;
  readonly offset: number;
}

interface Layout {
  /** The offset at which each mapping and list starts. */
  readonly offsets: Map<unknown, number>;
  /** What stands directly inside each, in the order of the text. */
  readonly parts: Map<unknown, Placed[]>;
}

function loadDocuments(text: string): Layout & { documents: unknown[] } {
  const { loadAll, YAMLException } = loadYaml();
  const offsets = new Map<unknown, number>();
  const parts = new Map<unknown, Placed[]>();
  const open: { start: number; inside: Placed[] }[] = [];
  const blank = /(?:\s|#.*)*/y;
  const listener = (event: "open" | "close", { position, result }: { position: number; result: unknown }) => {
    if (event === "open") {
      open.push({ start: position, inside: [] });
      return;
    }
    const { start = 0, inside = [] } = open.pop() ?? {};
    blank.lastIndex = start;
    blank.test(text);
    open.at(-1)?.inside.push({ result, offset: blank.lastIndex });
    if (offsets.has(result)) return;
    offsets.set(result, blank.lastIndex);
    parts.set(result, inside);
  };
  try {
    const documents = loadAll(text, { schema: createSchema(), listener, maxDepth: Infinity });
    return { documents: documents.filter((document) => document !== null), offsets, parts };
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    throw new SyntaxFault(`not valid as YAML, nor as JSON: ${error.reason}`, error.mark.position);
  }
}

/** Makes plain values of what js-yaml has loaded, with a copy for each alias. */
export function expandDocument(document: unknown, offsets: Map<unknown, number>): unknown {
  const ancestors = new Set<unknown>();
  let count = 0;
  const expand = (node: unknown, key = ""): unknown => {
    count++;
    if (node instanceof Scalar) return node.value;
    if (!Array.isArray(node) && !isDocument(node)) return node;
    const offset = offsets.get(node) ?? 0;
    if (ancestors.has(node)) throw new SyntaxFault("this value contains itself, through an alias", offset);
    if (count > MOST_VALUES)
      throw new SyntaxFault("the YAML aliases expand too far; use $ref for shared parts", offset);
    // That is js-yaml's name for a key that is a mapping, as in a template's `{{ name }}`.
    if ("[object Object]" in node) throw new SyntaxFault("a key must be text, and here it is a mapping", offset);
    ancestors.add(node);
    const value = Array.isArray(node) ? node.map((item) => expand(item)) : mapFields(node, expand);
    ancestors.delete(node);
    const problem = Array.isArray(value) || isNameTable(key, value) ? undefined : wrapperProblem(value);
    if (problem) throw new SyntaxFault(problem, offset);
    return value;
  };
  return expand(document);
}

/** The one document of a YAML text, as js-yaml has loaded it. Throws `SyntaxFault`. */
export function loadDocument(text: string): Layout & { document: unknown } {
  // Web pages leave these where YAML needs a space, and it would take them for part of a name.
  const hardSpace = text.search(/^ *(?:-|[\w$]+:)?\u00a0/m);
  if (hardSpace >= 0) throw new SyntaxFault("this line has a no-break space; type a plain space instead", hardSpace);
  const { documents, offsets, parts } = loadDocuments(text);
  const [document, second] = documents;
  if (second !== undefined)
    throw new SyntaxFault("a second YAML document starts here; keep one in a file", offsets.get(second) ?? 0);
  return { document, offsets, parts };
}

/** The one document of a YAML text, as Extended JSON. Throws `SyntaxFault`. */
export function parseYamlSyntax(text: string): unknown {
  const { document, offsets } = loadDocument(text);
  return expandDocument(document, offsets);
}
