import * as driver from "mongodb";
import { watchForCopies } from "./copies.js";
import { patchDriver, patchDriverOf, patchPackage } from "./patch.js";

// The entry for bundlers. A driver inside a bundle is never loaded by Node, so the one that we import is patched here.
patchDriver(driver);
watchForCopies({ patchPackage, patchDriverOf });

export { setProcessOptions as configure } from "./patch.js";
