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
