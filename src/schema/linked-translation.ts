import type { Document } from "mongodb";
import { inSchema, schemaSteps } from "../mongo/bson/paths.js";
import type { Schema } from "./graph.js";
import { extractMessages } from "./stored-messages.js";
import { Translation } from "./translate.js";

/** A translation that keeps references, to a table of just the definitions that are used. */
export class LinkedTranslation extends Translation {
  readonly #references = new Map<Document, string>();
  readonly #names = new Map<string, Document>();

  link(root: Schema): { root: Document; definitions: Document } {
    const plain = (schema: Schema) => extractMessages(this.translate(schema), "#", new Map());
    if (typeof root !== "boolean") this.#references.set(root, "#");
    const translatedRoot = plain(root);
    // Translating a definition can add further ones, which the loop then reaches.
    const definitions: [string, Document][] = [];
    for (const [name, schema] of this.#names) definitions.push([name, plain(schema)]);
    return { root: translatedRoot, definitions: Object.fromEntries(definitions) };
  }

  protected override follow(target: Schema): Document {
    if (typeof target === "boolean") return this.translate(target);
    if (!this.#references.has(target)) {
      const [file = "", pointer = ""] = this.graph.originOf(target).schemaPath.split("#");
      const stem = schemaSteps(pointer).at(-1) || file.replace(/^.*[/\\]|\.\w+$/g, "") || "definition";
      let name = stem;
      for (let number = 2; this.#names.has(name); number++) name = `${stem}${number}`;
      this.#names.set(name, target);
      this.#references.set(target, inSchema("#", "definitions", name));
    }
    return { $ref: this.#references.get(target) };
  }
}
