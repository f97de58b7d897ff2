import type { $Refs } from "@apidevtools/json-schema-ref-parser";
import { inSchema, type Steps } from "../../mongo/bson/fields.js";
import { isContainer } from "../../mongo/bson/type.js";
import { loadRefParser } from "./load-ref-parser.js";
import type { Spot } from "./schema-source.js";

/** The key under which a view holds the spot that it shows. */
const SPOT = "spot";

/** No field's key is `$ref`, the key above, or a name that every object inherits. */
const keyOf = (name: string) => `.${name}`;

/**
 * Resolves JSON Pointers with json-schema-ref-parser. It knows nothing of `$id`, and merges a `$ref` with the keywords
 * beside it. So it walks views of the sources, in which each `$ref` is absolute and each value can be had back whole.
 */
export class Pointers {
  #refs: $Refs | undefined;
  readonly #addresses = new Map<Spot, string>();

  /** `follow` says where a `$ref` on a pointer's way leads, if the pointer is to go through it. */
  constructor(private readonly follow: (holder: Spot) => Spot | undefined) {}

  find(start: Spot, steps: Steps): Spot | undefined {
    const pointer = inSchema(`${this.#addressOf(start)}#`, ...steps.map(keyOf), SPOT);
    try {
      return this.#refs?.get(pointer, { resolve: { external: true } }) as Spot | undefined;
    } catch {
      // A step is missing, or the references on the way go round in a circle.
      return undefined;
    }
  }

  #addressOf(spot: Spot): string {
    const known = this.#addresses.get(spot);
    if (known) return known;
    const address = `view:/${this.#addresses.size}`;
    this.#addresses.set(spot, address);
    this.#refs ??= new (loadRefParser().$Refs)();
    // The one way to add a document without waiting. It is private, which is why the version is pinned.
    this.#refs._add(address).value = this.#viewOf(spot);
    return address;
  }

  /** Its parts are made when they are first read, as a source can be large and can contain itself. */
  #viewOf(spot: Spot): object {
    const view = { [SPOT]: spot };
    const { source, value } = spot;
    if (!isContainer(value)) return view;
    for (const [name, child] of Object.entries(value)) {
      let inner: object | undefined;
      const get = () => (inner ??= this.#viewOf({ source, value: child }));
      Object.defineProperty(view, keyOf(name), { enumerable: true, get });
    }
    const getReference = () => {
      const target = this.follow(spot);
      return target && this.#addressOf(target);
    };
    return Object.defineProperty(view, "$ref", { enumerable: true, get: getReference });
  }
}
