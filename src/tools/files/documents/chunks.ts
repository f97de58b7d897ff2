import type { Located } from "./located.js";

/** The start of a text, and all of it again. */
export async function sampled(
  chunks: AsyncGenerator<string>,
  length: number,
): Promise<[string, AsyncGenerator<string>]> {
  let sample = "";
  while (sample.length < length) {
    const next = await chunks.next();
    if (next.done) break;
    sample += next.value;
  }
  async function* whole() {
    yield sample;
    yield* chunks;
  }
  return [sample.slice(0, length), whole()];
}

/** Takes the whole documents from the start of a text, and gives back the rest. It throws if that is too long. */
type Split = (text: string, isLast: boolean) => { batch: Located[]; rest: string };

/** The documents of a text whose chunks may end anywhere. */
export async function* splitChunks(
  chunks: AsyncIterable<string>,
  split: Split,
  longest: number,
): AsyncGenerator<Located[]> {
  let text = "";
  let retryAt = 0;
  for await (const chunk of chunks) {
    text += chunk;
    if (text.length < retryAt) continue;
    const { batch, rest } = split(text, false);
    text = rest;
    // An unfinished document is scanned again from its start. Waiting until it doubles keeps that linear.
    retryAt = Math.min(2 * rest.length, longest + 1);
    if (batch.length > 0) yield batch;
  }
  const { batch } = split(text, true);
  if (batch.length > 0) yield batch;
}
