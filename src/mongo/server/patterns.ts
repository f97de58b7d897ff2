import { bisect } from "./bisect.js";
import { matchEach } from "./probe.js";
import type { Reader } from "./reader.js";

export interface PatternQuestion {
  readonly pattern: string;
  readonly text: string;
}

/** A probe's patterns must fit one command beside its texts, and each is a stage of its own. */
const PATTERNS_PER_PROBE = 32;

/** A text this long is sent with its own pattern alone, to leave it all the room that a command has. */
const LONG_TEXT = 1024 * 1024;

function inBatches(questions: readonly PatternQuestion[]): number[][] {
  const positionsByPattern = new Map<string, number[]>();
  const alone: number[][] = [];
  for (const [position, { pattern, text }] of questions.entries()) {
    if (text.length >= LONG_TEXT) alone.push([position]);
    else if (!positionsByPattern.get(pattern)?.push(position)) positionsByPattern.set(pattern, [position]);
  }
  const groups = [...positionsByPattern.values()];
  const batches = Array.from({ length: Math.ceil(groups.length / PATTERNS_PER_PROBE) }, (_, index) =>
    groups.slice(index * PATTERNS_PER_PROBE, (index + 1) * PATTERNS_PER_PROBE).flat(),
  );
  return [...batches, ...alone];
}

async function askTogether(reader: Reader, questions: readonly PatternQuestion[]): Promise<boolean[]> {
  const patterns = [...new Set(questions.map(({ pattern }) => pattern))];
  // Each pattern has a field of its own, so that it runs only on the texts that it was asked about.
  const fieldOf = (pattern: string) => `text${patterns.indexOf(pattern)}`;
  const documents = questions.map(({ pattern, text }, _id) => ({ _id, [fieldOf(pattern)]: text }));
  const filters = patterns.map((pattern) => ({
    $jsonSchema: { required: [fieldOf(pattern)], properties: { [fieldOf(pattern)]: { pattern } } },
  }));
  const matches = await matchEach(reader, documents, filters);
  return questions.map((_, position) => matches.some((positions) => positions.has(position)));
}

/** For each question, whether the server's `pattern` keyword accepts the text. Rejects if a pattern is invalid. */
export async function askPatterns(reader: Reader, questions: readonly PatternQuestion[]): Promise<boolean[]> {
  const answers = questions.map(() => false);
  for (const positions of inBatches(questions)) {
    const batch = positions.map((position) => questions[position] as PatternQuestion);
    const verdicts = await askTogether(reader, batch);
    for (const [index, position] of positions.entries()) answers[position] = verdicts[index] as boolean;
  }
  return answers;
}

const INVALID_PATTERN = 51_091;

export const isInvalidPattern = (error: unknown): error is Error =>
  Number((error as { code?: unknown } | undefined)?.code) === INVALID_PATTERN;

/** Those of the patterns that the server does not compile. */
export async function refusedPatterns(reader: Reader, patterns: readonly string[]): Promise<string[]> {
  const questions = patterns.map((pattern) => ({ pattern, text: "" }));
  const isRefused = await bisect(questions, {
    ask: async (some) => (await askPatterns(reader, some)).map(() => false),
    isCausedByItem: isInvalidPattern,
    answerFor: () => true,
  });
  return patterns.filter((_, position) => isRefused[position]);
}
