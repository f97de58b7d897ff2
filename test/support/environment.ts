import { onTestFinished, vi } from "vitest";

/** Sets NODE_ENV for the rest of a test, or with `undefined` unsets it. */
export function setNodeEnv(name, more = {}) {
  for (const [variable, value] of Object.entries({ NODE_ENV: name, ...more })) vi.stubEnv(variable, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}
