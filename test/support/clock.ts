import { onTestFinished, vi } from "vitest";

/** For this test, each reading of the clock or of the CPU's time is so much later than the last, whatever the machine does. */
export function tickingClock(millisecondsPerReading) {
  let now = performance.now();
  const read = () => {
    now += millisecondsPerReading;
    return now;
  };
  const clock = vi.spyOn(performance, "now").mockImplementation(read);
  const cpu = vi.spyOn(process, "cpuUsage").mockImplementation(() => ({ user: now * 1000, system: 0 }));
  onTestFinished(() => {
    clock.mockRestore();
    cpu.mockRestore();
  });
}
