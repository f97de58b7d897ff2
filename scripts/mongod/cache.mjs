import { homedir } from "node:os";
import { join } from "node:path";

/** Where servers are kept, outside the repository. */
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "mongo-why");
