// Which branch of a union was meant is a guess, which this does not repeat. It knows which guesses are allowed.

const isUnion = ({ keyword }) => keyword === "anyOf" || keyword === "oneOf";
const isTypeRule = ({ keyword }) => keyword === "bsonType" || keyword === "type";

function labelOf({ keyword, steps, field }) {
  const path = field === undefined ? steps : [...steps, field];
  return `${keyword} ${path.join(".")}`.trim();
}

const aboutValue = (branch, union) => branch.filter(({ steps }) => steps.length === union.steps.length);
const refusesType = (branch, union) => aboutValue(branch, union).some(isTypeRule);

/** An enum or a further union can also rule out a type. */
const mayRefuseType = (branch, union) =>
  aboutValue(branch, union).some((one) => isTypeRule(one) || isUnion(one) || one.keyword === "enum");

const throughUnions = (violations) =>
  violations.flatMap((one) => (isUnion(one) ? throughUnions(one.branches.flat()) : [one]));

/** The enums on a field that every branch breaks, of those that take the value's type. */
function missedTags(union) {
  const tagsOf = (branch) =>
    throughUnions(branch)
      .filter(({ keyword, steps }) => keyword === "enum" && steps.length > union.steps.length)
      .map(labelOf);
  const inPlay = union.branches.filter((branch) => !mayRefuseType(branch, union));
  const tags = new Set(union.branches.flatMap(tagsOf));
  return [...tags].filter((tag) => inPlay.every((branch) => tagsOf(branch).includes(tag)));
}

/** What may be reported for one violation. Each choice is a list of labels, and of violations that have choices again. */
function choicesFor(violation) {
  const itself = [labelOf(violation)];
  if (!isUnion(violation)) return [itself];
  const { branches } = violation;
  const matchesTooMany = branches.some((branch) => branch.length === 0);
  if (matchesTooMany) return [itself];
  if (branches.length === 1) return branches;
  const fitting = branches.filter((branch) => !refusesType(branch, violation));
  if (fitting.length === 1 && !mayRefuseType(fitting[0], violation)) return fitting;
  const isConditional = violation.operand[1]?.allOf?.[0]?.not !== undefined;
  return [itself, ...(isConditional ? branches : fitting), ...missedTags(violation).map((tag) => [tag])];
}

function accountsFor(labels, [next, ...rest]) {
  if (next === undefined) return labels.length === 0;
  if (typeof next !== "string") return choicesFor(next).some((choice) => accountsFor(labels, [...choice, ...rest]));
  const position = labels.indexOf(next);
  return position >= 0 && accountsFor(labels.toSpliced(position, 1), rest);
}

/**
 * Whether these "keyword path" labels report each violation once, and nothing else. A union stands as itself, as the
 * whole of one branch, or as a tag that no branch has. Where one branch alone takes the value's type, it must be that.
 */
export function isFairReport(labels, violations) {
  return labels.length > 0 && accountsFor(labels, violations);
}
