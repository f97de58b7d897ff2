// The syntax of a file of fixes. Its names are read as they are typed, and only its values as YAML and Extended JSON.
import { getField } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { isContainer, isDocument } from "../../mongo/bson/type.js";
import { SyntaxFault } from "../../schema/syntax/syntax-fault.js";
import { reviveWrappers } from "../../schema/syntax/wrappers.js";
import { expandDocument, loadDocument, type Placed, Scalar } from "../../schema/syntax/yaml.js";

/** What a draft writes where the user has to fill something in. */
export const PLACEHOLDERS = { value: "<VALUE>", expression: "<EXPRESSION>", path: "<PATH>" } as const;

const PLACEHOLDER = new RegExp(Object.values(PLACEHOLDERS).join("|"));

/** YAML reads these as a number or as null, and in a database they are as often text. */
const AMBIGUOUS = /^(?:[-+]?0[\dxo]|\+\d|NULL$|Null$)/;
const SHELL_CALL = /^(?:new )?(?:ISODate|Date|ObjectId|Number(?:Int|Long|Decimal)|Decimal128|Long|Double|Int32|UUID)\(/;

/** With no quotes around it: a placeholder's brackets, an editor's curly quotes, JSON's comma or comment, or a call. */
const STRAY_SIGNS = /^<.*>$|^[“”„‘’]|,$|\s\/\/|.\$\$value/;
const TIME_WITHOUT_ZONE = /^[\d-]+[T ][\d:.]+$/;

type Source = ReturnType<typeof loadDocument> & { readonly text: string };

/** A part of the file. Its methods throw a `SyntaxFault` where it is not what they ask for. */
export class FileNode {
  private constructor(
    private readonly source: Source,
    private readonly loaded: unknown,
    /** Where it starts. For the value of a key, that is where the key does. */
    readonly offset: number,
    /** Where the value itself stands, unless a merge key has brought it here. */
    private readonly placed?: Placed,
  ) {}

  static parse(text: string): FileNode {
    const source = { ...loadDocument(text), text };
    return new FileNode(source, source.document, source.offsets.get(source.document) ?? 0);
  }

  /** Nothing is written here, not even `null`. */
  get isEmpty(): boolean {
    return this.loaded === null || this.loaded === undefined;
  }

  get isList(): boolean {
    return Array.isArray(this.loaded);
  }

  fail(problem: string): never {
    throw new SyntaxFault(problem, this.offset);
  }

  /** The keys and values of a mapping. `problem` is thrown if this is something else. */
  readEntries(problem: string): [string, FileNode][] {
    const { loaded, source } = this;
    if (this.isEmpty) return [];
    if (loaded instanceof Scalar || !isDocument(loaded)) this.fail(problem);
    const keyOffsets = new Map<string, number>();
    const values = new Map<string, Placed>();
    let key: string | undefined;
    for (const part of source.parts.get(loaded) ?? []) {
      const { result, offset } = part;
      // A key need not have a value, so the parts do not simply alternate.
      if (key !== undefined && (key === "<<" || result === getField(loaded, key))) {
        values.set(key, part);
        key = undefined;
        continue;
      }
      // js-yaml looks for one more key at a closing `---` or `...`.
      if (result === null && /^(?:---|\.\.\.)/.test(source.text.slice(offset))) break;
      if (typeof result !== "string" && !(result instanceof Scalar))
        throw new SyntaxFault("a key must be text; put this one in quotes", offset);
      key = String(result);
      keyOffsets.set(key, offset);
    }
    return Object.entries(loaded).map(([name, value]) => [
      name,
      new FileNode(source, value, keyOffsets.get(name) ?? this.offset, values.get(name)),
    ]);
  }

  /** The items of a list. `problem` is thrown if this is something else. */
  readItems(problem: string): FileNode[] {
    const { loaded, source } = this;
    if (this.isEmpty) return [];
    if (!Array.isArray(loaded)) this.fail(problem);
    const parts = source.parts.get(loaded) ?? [];
    return loaded.map((item, index) => {
      const part = item !== null && parts[index]?.result === item ? parts[index] : undefined;
      return new FileNode(source, item, part?.offset ?? this.offset, part);
    });
  }

  /** A text as it is typed, even if it looks like a number. */
  readText(problem: string): string {
    if (typeof this.loaded !== "string" && !(this.loaded instanceof Scalar)) this.fail(problem);
    return this.checkFilledIn(String(this.loaded));
  }

  /** A BSON value. */
  readValue(): unknown {
    // This comes first, as it finds a value that contains itself.
    const expanded = expandDocument(this.loaded, this.source.offsets);
    this.#checkSpelling();
    try {
      return reviveWrappers(expanded);
    } catch (error) {
      this.fail((error as Error).message);
    }
  }

  checkFilledIn(text: string): string {
    const [placeholder] = PLACEHOLDER.exec(text) ?? [];
    if (placeholder) this.fail(`${placeholder} is still to be filled in`);
    return text;
  }

  /** Refuses what YAML would take, and what would then be written to documents with a meaning that nobody intended. */
  #checkSpelling(): void {
    const { loaded } = this;
    if (this.isEmpty) this.fail('a value is missing; write null or "" if you mean one of those');
    if (loaded instanceof Scalar) {
      if (AMBIGUOUS.test(loaded.text))
        this.fail(`${loaded.text} is ambiguous; write ${quoted(loaded.text)} for the text, or else ${loaded.value}`);
    } else if (typeof loaded === "string") {
      this.checkFilledIn(loaded);
      const isUnquoted = this.placed && this.source.text.startsWith(loaded, this.placed.offset);
      if (isUnquoted && STRAY_SIGNS.test(loaded))
        this.fail(`${quoted(loaded)} would be text, with all its signs; put it in plain quotes if you mean that`);
      if (SHELL_CALL.test(loaded))
        this.fail(`${quoted(loaded)} would be text; write Extended JSON, such as { $date: "2024-01-31T12:00:00Z" }`);
    } else if (isContainer(loaded)) {
      const date = isDocument(loaded) ? getField(loaded, "$date") : undefined;
      if (typeof date === "string" && TIME_WITHOUT_ZONE.test(date))
        this.fail(`${quoted(date)} has no time zone; add Z for UTC, or an offset such as +01:00`);
      const children = this.isList ? this.readItems("") : this.readEntries("").map(([, child]) => child);
      for (const child of children) child.#checkSpelling();
    }
  }
}
