import { labelOf, openBytes } from "./bytes.js";
import { decodeText } from "./decode.js";
import { UserError } from "./user-error.js";

export { labelOf };

const MAX_WHOLE_LENGTH = 16 * 1024 * 1024;

/** The text of a file or of standard input ("-"), in chunks that may end anywhere in a line. */
export async function* textChunks(path: string): AsyncGenerator<string> {
  yield* decodeText(await openBytes(path), labelOf(path));
}

let standardInput: Promise<string> | undefined;

/** The whole text of a small file or of standard input ("-"), as often as it is asked for. */
export function readText(path: string): Promise<string> {
  if (path !== "-") return readWhole(path);
  standardInput ??= readWhole(path);
  return standardInput;
}

async function readWhole(path: string): Promise<string> {
  let text = "";
  for await (const chunk of textChunks(path)) {
    text += chunk;
    if (text.length > MAX_WHOLE_LENGTH) {
      throw new UserError(`${labelOf(path)}: over 16 MB is too large to read whole; check that this is the right file`);
    }
  }
  return text;
}
