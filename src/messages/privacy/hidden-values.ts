import type { Explanation, Failure } from "../explanation.js";
import type { Issue } from "../issue.js";
import { HIDDEN, type Privacy } from "./privacy.js";

/** Whether `values: "show"` would say more of this issue. That is not so for a secret, nor for a missing field. */
function wouldSayMore(issue: Issue, privacy: Privacy): boolean {
  const { keyword, path, foundType, fields = [], branches = [] } = issue;
  if (keyword === "encrypt") return false;
  const hasFinding = path !== "" && (foundType !== undefined || path.includes(HIDDEN));
  const paths = hasFinding ? [path] : fields;
  if (paths.some((one) => privacy.hidesByDefault(one.split(".")))) return true;
  return branches.some((branch) => branch.some((inner) => wouldSayMore(inner, privacy)));
}

/** Sets `valuesHidden` where the default has left something out, so that the text can say how to show it. */
export function markHiddenValues(explanation: Explanation, privacy: Privacy): Explanation {
  if (!privacy.isHidingByDefault) return explanation;
  const lacksValues = ({ idText, issues }: Failure) => {
    if (idText === HIDDEN && privacy.hidesByDefault(["_id"])) return true;
    return issues.some((issue) => wouldSayMore(issue, privacy));
  };
  if (explanation.failures.some(lacksValues)) explanation.valuesHidden = true;
  return explanation;
}
