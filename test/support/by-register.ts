// A setup file under which the wrapper's own tests run on `mongo-why/register`: no handle is wrapped.
import * as driver from "mongodb";
import * as driver60 from "mongodb60";
import { vi } from "vitest";
import { patchDriver, setProcessOptions } from "../../src/integrations/register/patch.js";

patchDriver(driver);
patchDriver(driver60);

vi.mock("../../src/index.js", async (original) => ({
  ...(await original()),
  explainValidation(handle, options = {}) {
    setProcessOptions(options);
    return handle;
  },
}));
