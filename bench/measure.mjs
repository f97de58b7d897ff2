export function median(numbers) {
  const sorted = numbers.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * The median milliseconds of each contender. They take turns, starting with another one in each round, so that a drift
 * of the machine hits them alike. A contender that returns a number has timed itself.
 */
export async function alternate(contenders, { rounds, warmUp = 0 }) {
  const names = Object.keys(contenders);
  const times = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const turn of names.keys()) {
      const name = names[(round + turn) % names.length];
      const start = performance.now();
      const own = await contenders[name]();
      if (round >= warmUp) times[name].push(typeof own === "number" ? own : performance.now() - start);
    }
  }
  return Object.fromEntries(names.map((name) => [name, median(times[name])]));
}

/** The error of a write that has to be refused. */
export function refusal(write) {
  return write.then(
    () => Promise.reject(new Error("the write was accepted")),
    (error) => (error.code === 121 ? error : Promise.reject(error)),
  );
}
