import type { LintFinding } from "../../check/lint/index.js";
import { hello, MONGODB_8_3 } from "../../mongo/server/hello.js";
import type { Reader } from "../../mongo/server/reader.js";

/** Of MongoDB 8.3, the last release that is known to crash. */
const LAST_CRASHING_PATCH = 7;

/** The finding for a rule under which this server would end its process when a write breaks it. */
export async function findCrash(reader: Reader, findings: readonly LintFinding[]): Promise<LintFinding | undefined> {
  const finding = findings.find(({ rule, schemaPath }) => rule === "crashes-server" && schemaPath.endsWith("$expr"));
  if (!finding || (await hello(reader)).wireVersion !== MONGODB_8_3) return undefined;
  // The Stable API refuses `buildInfo`. The release may then be one that crashes.
  const build = await reader.command({ buildInfo: 1 }).catch(() => undefined);
  return Number(build?.versionArray[2]) > LAST_CRASHING_PATCH ? undefined : finding;
}
