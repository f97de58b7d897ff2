// Prints a process's peak memory in kB as it ends.
import { existsSync, readFileSync } from "node:fs";

const STATUS = "/proc/self/status";

process.on("exit", () => {
  // On Linux, `maxRSS` starts from that of the parent, which the benchmark's earlier rows have made large.
  const own = existsSync(STATUS) ? /^VmHWM:\s*(\d+)/m.exec(readFileSync(STATUS, "utf8"))?.[1] : undefined;
  console.error(own ?? process.resourceUsage().maxRSS);
});
