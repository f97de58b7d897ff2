import type { Issue } from "../../messages/issue.js";
import type { BrokenRule } from "../../messages/wording/form.js";

/** What the server, an index or Mongoose has against one field. */
export interface FieldFault extends BrokenRule, Pick<Issue, "customMessage" | "description"> {
  readonly path: string;
  readonly index?: number;
}
