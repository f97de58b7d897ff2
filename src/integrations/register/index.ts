import type { WrapperOptions } from "../../wrapper/options.js";
import { watchForCopies } from "./copies.js";

// NODE_OPTIONS reaches every process, and a tracer may want to see the driver load. So the library, which loads the
// driver, waits until the application has loaded one. Under a loader hook the plain `require` goes through that hook,
// and jiti's cannot load the driver.
const library = (): typeof import("./patch.js") => module.require("./patch.js");

watchForCopies(
  {
    patchPackage: (name, version, exported) => library().patchPackage(name, version, exported),
    patchDriverOf: (MongoClient) => library().patchDriverOf(MongoClient),
  },
  __dirname,
);

/** Sets the wrapper's options for every client in the process, in the place of those from an earlier call. */
export function configure(options: WrapperOptions): void {
  library().setProcessOptions(options);
}
