// Prints a `Requirement` as a sentence. Only this file knows the forms of verbs, and where brackets go.
import type { Breach, Claim, Junction, Phrase, Requirement, SomeItem, Verb } from "./requirement.js";
import { any, asConditional, not } from "./requirement.js";

type VerbForms = readonly [must: string, mustNot: string, is: string, isNot: string];

const VERBS: Readonly<Record<Verb, VerbForms>> = {
  be: ["must be", "must not be", "is", "is not"],
  equal: ["must equal", "must not equal", "is", "is not"],
  match: ["must match", "must not match", "matches", "does not match"],
  have: ["must have", "must not have", "has", "does not have"],
  contain: ["must contain", "must not contain", "contains", "does not contain"],
  repeat: ["must repeat", "must not repeat", "repeats", "does not repeat"],
  satisfy: ["must satisfy", "must not satisfy", "satisfies", "does not satisfy"],
  exist: ["is required", "is not allowed", "is present", "is missing"],
  beTrue: ["must be true", "must be false", "is true", "is false"],
  beAmong: ["must be among", "must not be among", "is among", "is not among"],
  beAbove: ["must be greater than", "must be at most", "is greater than", "is at most"],
  beAtLeast: ["must be at least", "must be less than", "is at least", "is less than"],
  beBelow: ["must be less than", "must be at least", "is less than", "is at least"],
  beAtMost: ["must be at most", "must be greater than", "is at most", "is greater than"],
};

export const MOST_DEMANDS_SHOWN = 5;
const LONGEST_CONDITION = 200;

/** How the part of a sentence that is being printed is to read. */
interface PrintMode {
  /** A demand says what must be so, and a statement what is so. */
  readonly mood: "demand" | "statement";
  readonly showsValues: boolean;
  /** Stands for the subject of a claim that has none. */
  readonly subject: string;
}

function phraseText(phrase: Phrase, mode: PrintMode, isValueEvident = false): string {
  if (typeof phrase === "string") return phrase;
  if (!mode.showsValues) return phrase.general;
  return phrase.value === undefined || isValueEvident ? phrase.particular : `${phrase.particular} (${phrase.value})`;
}

function verbText(verb: Verb, isNegated: boolean | undefined, { mood }: PrintMode): string {
  const [must, mustNot, is, isNot] = VERBS[verb];
  if (mood === "demand") return isNegated ? mustNot : must;
  return isNegated ? isNot : is;
}

const withSubject = (subject: string, predicate: string) => (subject === "" ? predicate : `${subject} ${predicate}`);

function claimText({ subject, verb, object, isNegated, orMissing }: Claim, mode: PrintMode): string {
  // A condition that says what the value is need not give it again.
  const tellsValue = mode.mood === "statement" && verb === "equal" && !isNegated;
  let predicate = verbText(verb, isNegated, mode);
  if (object !== undefined) predicate += ` ${phraseText(object, mode, tellsValue)}`;
  if (orMissing) predicate += " (or missing)";
  return withSubject(phraseText(subject ?? mode.subject, mode, tellsValue), predicate);
}

/** Whether any claim names its own subject. */
function hasSubjects(requirement: Requirement): boolean {
  if (requirement.kind === "all" || requirement.kind === "any") return requirement.parts.some(hasSubjects);
  return !("subject" in requirement) || requirement.subject !== undefined;
}

function someItemText({ subject, item, isNegated }: SomeItem, mode: PrintMode): string {
  const namesFields = hasSubjects(item);
  const words = print(item, { ...mode, mood: "statement", subject: namesFields ? "it" : "" });
  const link = namesFields ? "in which" : "that";
  const predicate = `${verbText("contain", isNegated, mode)} an item ${link} ${words}`;
  return withSubject(phraseText(subject ?? mode.subject, mode), predicate);
}

/** Whether a reader could mistake where this part of a sentence ends. */
function needsBrackets(requirement: Requirement, mode: PrintMode): boolean {
  switch (requirement.kind) {
    case "all":
      return true;
    case "any":
      return mode.mood === "statement" || asConditional(requirement).kind === "any";
    case "someItem":
    case "when":
      return mode.mood === "statement";
    case "report":
      return needsBrackets(requirement.requirement, mode);
    default:
      return false;
  }
}

function partText(requirement: Requirement, mode: PrintMode): string {
  const text = print(requirement, mode);
  return needsBrackets(requirement, mode) ? `(${text})` : text;
}

function junctionText({ kind, parts }: Junction, mode: PrintMode): string {
  if (mode.mood === "statement")
    return parts.map((part) => partText(part, mode)).join(kind === "all" ? " and " : " or ");
  const shown = parts.length > MOST_DEMANDS_SHOWN ? parts.slice(0, MOST_DEMANDS_SHOWN - 1) : parts;
  const texts = shown.map((part) => partText(part, mode));
  if (shown.length < parts.length) texts.push(`${parts.length - shown.length} more`);
  return kind === "all" ? texts.join("; ") : `either ${texts.join("; or else ")}`;
}

const conditionText = (condition: Requirement, mode: PrintMode) =>
  print(condition, { ...mode, mood: "statement", subject: "it" });

function breachText({ keyword, condition, demand }: Breach, mode: PrintMode): string {
  let rule = "a rule";
  if (keyword) rule = `the schema's ${keyword} rule`;
  if (condition) rule = `the rule for when ${conditionText(condition, mode)}`;
  const consequence = demand ? `: ${print(demand, { ...mode, subject: "" })}` : "";
  return withSubject(mode.subject, `breaks ${rule}${consequence}`);
}

function print(requirement: Requirement, mode: PrintMode): string {
  switch (requirement.kind) {
    case "claim":
      return claimText(requirement, mode);
    case "someItem":
      return someItemText(requirement, mode);
    case "all":
      return junctionText(requirement, mode);
    case "any": {
      const conditional = mode.mood === "demand" ? asConditional(requirement) : requirement;
      return conditional === requirement ? junctionText(requirement, mode) : print(conditional, mode);
    }
    case "when": {
      const { condition, demand } = requirement;
      if (mode.mood === "statement") return print(any([not(condition), demand]), mode);
      return `${partText(demand, mode)} when ${conditionText(condition, mode)}`;
    }
    case "breach":
      return breachText(requirement, mode);
    case "report": {
      const { subject, detail = "", finding = "" } = requirement;
      const rule = print(requirement.requirement, subject ? { ...mode, subject } : mode) + detail;
      return mode.showsValues ? rule + finding : rule;
    }
  }
}

const RULE: PrintMode = { mood: "demand", showsValues: false, subject: "" };
const MESSAGE: PrintMode = { mood: "demand", showsValues: true, subject: "" };

/** What must be so, with nothing of any one document. */
export const ruleText = (requirement: Requirement): string => print(requirement, RULE);

/** What must be so, with what this document holds. */
export const messageText = (requirement: Requirement): string => print(requirement, MESSAGE);

/** As a statement, such as `status is "shipped" and code is missing`. */
export const statementText = (requirement: Requirement): string => conditionText(requirement, RULE);

/** The requirement, unless it would take more words than a reader can follow. */
export function keepIfBrief(requirement: Requirement | undefined): Requirement | undefined {
  return requirement && statementText(requirement).length <= LONGEST_CONDITION ? requirement : undefined;
}
