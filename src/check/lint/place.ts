import type { Document } from "mongodb";
import { inSchema } from "../../mongo/bson/fields.js";
import { ALL_TYPES, type BsonType } from "../../mongo/bson/type.js";
import { mapChildren } from "../../schema/positions.js";
import { commonTypes, declaredTypes } from "./types.js";

const BRANCHES = new Set(["allOf", "anyOf", "oneOf"]);
const TESTS = new Set(["not", "if"]);

interface Surroundings {
  readonly parent?: PlacedSchema;
  /** The parent's keyword, and the name or index under it. */
  readonly keyword?: string;
  readonly step?: string | number;
  /** Whether the value is the stored document itself. */
  readonly isRoot: boolean;
  /** Under `not`, `if` or `$nor`, where failing may be the intention. */
  readonly isNegated: boolean;
}

/** A schema, with what its surroundings say about the value that it is applied to. */
export class PlacedSchema {
  readonly children: PlacedSchema[] = [];
  /** This schema and its `allOf` branches, at any depth. Empty for such a branch: it is judged with its parent. */
  readonly group: PlacedSchema[] = [];
  /** The schemas around an `anyOf` or `oneOf` branch, which the same value must pass too. */
  readonly around: readonly PlacedSchema[];
  /** The types that the value can have, by this schema and the parents that share the value. */
  readonly types: readonly BsonType[];
  readonly #head: PlacedSchema;

  constructor(
    readonly schema: Document,
    readonly schemaPath: string,
    readonly origin: Surroundings,
  ) {
    const sharer = BRANCHES.has(origin.keyword ?? "") ? origin.parent : undefined;
    this.#head = sharer && origin.keyword === "allOf" ? sharer.#head : this;
    this.#head.group.push(this);
    this.around = sharer && this.#head === this ? [...sharer.#head.group, ...sharer.#head.around] : [];
    this.types = commonTypes(sharer?.types ?? (origin.isRoot ? ["object"] : ALL_TYPES), declaredTypes(schema));
    // A group must be whole before the branches that it surrounds are made.
    this.#addChildren((keyword) => keyword === "allOf");
    if (this.#head === this) for (const member of this.group) member.#addChildren((keyword) => keyword !== "allOf");
  }

  #addChildren(isWanted: (keyword: string) => boolean): void {
    mapChildren(this.schema, (child, steps) => {
      const [keyword, step] = steps as [string, (string | number)?];
      if (!isWanted(keyword)) return;
      const isRoot = this.origin.isRoot && BRANCHES.has(keyword);
      const isNegated = this.origin.isNegated || TESTS.has(keyword);
      const origin = { parent: this, keyword, step, isRoot, isNegated };
      this.children.push(new PlacedSchema(child, this.at(...steps), origin));
    });
  }

  at(...steps: (string | number)[]): string {
    return inSchema(this.schemaPath, ...steps);
  }

  under(keyword: string): PlacedSchema[] {
    return this.children.filter((child) => child.origin.keyword === keyword);
  }

  get required(): string[] {
    const names: unknown = this.schema.required;
    return Array.isArray(names) ? names.filter((name) => typeof name === "string") : [];
  }
}
