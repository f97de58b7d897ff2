import type { WrapperOptions } from "../../wrapper/options.js";
import { watchForCopies } from "./copies.js";

// NODE_OPTIONS reaches every process, and a tracer may want to see the driver load. So the library, which loads the
// driver, waits until the application has loaded one.
const library = (): typeof import("./patch.js") => require("./patch.js");

watchForCopies((name, version, exported) => library().patchPackage(name, version, exported), __dirname);

/** Sets the wrapper's options for every client in the process, in the place of those from an earlier call. */
export function configure(options: WrapperOptions): void {
  library().setProcessOptions(options);
}
