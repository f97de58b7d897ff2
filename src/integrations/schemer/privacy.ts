import { Privacy, type PrivacyOptions, showUnlessProduction } from "../../messages/privacy/privacy.js";
import { withProcessOptions } from "../../wrapper/process-wide.js";

/** mongo-schemer's messages hold the value, so that is the default here outside production. */
export function createPrivacy(given: PrivacyOptions): Privacy {
  const options = withProcessOptions(given);
  return new Privacy({ ...options, values: options.values ?? showUnlessProduction() });
}
