import { compilePattern, type Pattern } from "../mongo/pattern/pattern.js";
import type { Answers } from "./rule-set.js";

/** The answers for a check with no server: a pattern gets a verdict only where a server would surely give the same. */
export function createSureAnswers(): Answers {
  const compiled = new Map<string, Pattern>();
  const getVerdicts = (source: string) => {
    const pattern = compiled.get(source) ?? compilePattern(source);
    compiled.set(source, pattern);
    return { get: (text: string) => pattern.testAsServer(text) };
  };
  return { patterns: { get: getVerdicts }, clause: () => undefined };
}
