/** fast-check parameters: seeded and quick, unless PROPERTY_RUNS or PROPERTY_SEED ask for a long run. */
export function propertyRuns(quickRuns) {
  return {
    numRuns: Number(process.env.PROPERTY_RUNS ?? quickRuns),
    seed: Number(process.env.PROPERTY_SEED ?? 121),
  };
}

export const PROPERTY_TIMEOUT = process.env.PROPERTY_RUNS ? 0 : 120_000;
