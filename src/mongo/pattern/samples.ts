import { type CodePoints, has } from "./code-points.js";
import { tryParse } from "./parse.js";
import { matchesWithin } from "./server-limits.js";
import { shapeOf } from "./shape.js";
import { isAnchor, isAnchored, type Node } from "./tree.js";

const PLAIN = [..."aA1bZ0z9_-. @!"].map((character) => character.charCodeAt(0));
const LONGEST_SAMPLE = 100_000;

/** How many characters may follow a match: none, a final newline, or any number. */
function roomAfter(node: Node | undefined): number {
  if (node?.kind === "group") return Math.max(...node.branches.map((branch) => roomAfter(branch.at(-1))));
  if (isAnchor(node, "veryEnd")) return 0;
  return isAnchor(node, "end") ? 1 : Number.POSITIVE_INFINITY;
}

/** No text that matches is shorter or longer than this, in code points. */
export function lengthsMatching(source: string): [least: number, most: number] {
  const root = tryParse(source);
  if (!root) return [0, Number.POSITIVE_INFINITY];
  const { shortest: least, longest: most } = shapeOf(root);
  return [least, isAnchored(root) ? most + roomAfter(root) : Number.POSITIVE_INFINITY];
}

class Sampler {
  #state: number;

  /** With the seed 0, every choice is the first. `extra` is how many characters the repeats may add. */
  constructor(
    private readonly seed: number,
    private extra: number,
  ) {
    this.#state = seed;
  }

  text(node: Node): string {
    if (node.kind === "set") return this.#character(node.set);
    if (node.kind === "group") return (this.#pick(node.branches) ?? []).map((inner) => this.text(inner)).join("");
    if (node.kind !== "repeat") return "";
    let text = "";
    for (let count = 0; count < node.max && text.length < LONGEST_SAMPLE; count++) {
      const isExtra = count >= node.min;
      if (isExtra && this.extra < Math.max(shapeOf(node.body).shortest, 1)) break;
      const before = this.extra;
      if (isExtra) this.extra -= shapeOf(node.body).shortest;
      text += this.text(node.body);
      if (isExtra && this.extra === before) break;
    }
    return text;
  }

  #pick<Choice>(choices: readonly Choice[]): Choice | undefined {
    this.#state = (Math.imul(this.#state, 1_103_515_245) + 12_345) >>> 0;
    return choices[this.seed === 0 ? 0 : (this.#state >>> 16) % choices.length];
  }

  #character(set: CodePoints): string {
    const plain = PLAIN.filter((point) => has(set, point));
    const edges = set
      .flat()
      .filter((point) => point > 0x1f && (point < 0xd800 || point > 0xdfff) && (plain.length === 0 || point < 0x7f));
    return String.fromCodePoint(this.#pick([...plain, ...edges]) ?? set[0]?.[0] ?? 0x61);
  }
}

const SEEDS = 40;

/** Texts of about this length that are likely to match. Lookarounds are left to chance, so each has to be tested. */
export function* samplesOf(source: string, length: number): Generator<string> {
  const root = tryParse(source);
  for (let seed = 0; root && seed < SEEDS; seed++) {
    const shortest = new Sampler(seed, 0).text(root);
    const text = new Sampler(seed, length - [...shortest].length).text(root);
    const padding = "a".repeat(Math.max(length - [...text].length, 0));
    yield* padding === "" ? [text] : [text + padding, padding + text, `${text}\n`, text];
  }
}

/** Far below the server's limits on steps and on depth. */
const FEW_STEPS = 1000;

/** Whether backtracking finds a match in so few steps that no server gives up on it. */
export function matchesQuickly(source: string, text: string): boolean {
  const root = tryParse(source);
  return root !== undefined && matchesWithin(root, text, { steps: FEW_STEPS, depth: FEW_STEPS });
}
