import { expect, onTestFinished, test, vi } from "vitest";
import { showStep, withProgress } from "../../../src/cli/terminal.js";

test("on a narrow terminal, progress keeps its words in place of the bar, and cannot wrap", async () => {
  const write = vi.fn();
  vi.stubGlobal("process", { ...process, env: {}, stderr: { isTTY: true, columns: 50, write } });
  const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now() + 1000);
  onTestFinished(() => {
    vi.unstubAllGlobals();
    clock.mockRestore();
  });
  showStep({ name: "注文", index: 0, count: 2 });
  await withProgress("documents", async (progress) => progress.update(50, 0.5, 100));
  expect(write.mock.calls[0]).toEqual(["\r\u001b[K\u001b[?7l注文 (1/2): 50 documents, 50% of 100\u001b[?7h"]);
});
