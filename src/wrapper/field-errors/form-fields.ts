// The option `fields`: tells the faults that a form can show from those of the application.
import { covers } from "../../messages/privacy/privacy.js";
import type { Steps } from "../../mongo/bson/fields.js";
import type { FieldFault } from "./fault.js";

/** Whether the user can mend the fault in one of the form's fields. */
export function isInForm(fault: FieldFault, form: readonly Steps[]): boolean {
  // The path of an index or a query passes through arrays without naming an item.
  const indexesLeftOut = fault.keyword === "unique" || fault.keyword.startsWith("$");
  const isListed = (path: string) => form.some((pattern) => covers(pattern, path.split("."), indexesLeftOut));
  if (isListed(fault.path) || fault.fields?.some(isListed)) return true;
  const isMendable = (branch: readonly FieldFault[]) => branch.length > 0 && branch.every((one) => isInForm(one, form));
  return fault.branches?.some(isMendable) ?? false;
}
