// `lookAhead`, `previewWrite` and `onWarning` each go through many documents, and have no refusal to compare them with.
import type { Obstacle } from "../../messages/notes.js";
import { errorToObstacle } from "../evidence.js";

export interface Scan<Hit> {
  /** One for each of the first `maxFailures` documents that are at fault. */
  readonly hits: readonly Hit[];
  /** The number of further documents that are at fault. */
  readonly omitted: number;
  /** Why the scan did not get to its end. */
  readonly obstacle?: Obstacle;
}

/** Runs a search to its end. If it fails or runs out of time, what it has found so far is kept. */
export async function runScan<Hit>(search: AsyncIterable<Hit>, maxFailures: number): Promise<Scan<Hit>> {
  const hits: Hit[] = [];
  let omitted = 0;
  try {
    for await (const hit of search) {
      if (hits.length < maxFailures) hits.push(hit);
      else omitted++;
    }
    return { hits, omitted };
  } catch (error) {
    return { hits, omitted, obstacle: errorToObstacle(error) };
  }
}
