// What a rule asks for, as a tree. Wordings build it, and `print.ts` alone makes a sentence of it.

/** Words that differ between the rule, which holds for any document, and the message about this one. */
export interface VaryingPhrase {
  /** Such as `lines.*.qty`. */
  readonly general: string;
  /** Such as `lines.2.qty`. */
  readonly particular: string;
  /** Its value in this document, which is printed in brackets. */
  readonly value?: string;
}

export type Phrase = string | VaryingPhrase;

/** The last four are for `$expr`, in which any two values can be compared, so that each has an exact opposite. */
export type Verb =
  | "be"
  | "equal"
  | "match"
  | "have"
  | "contain"
  | "repeat"
  | "satisfy"
  | "exist"
  | "beTrue"
  | "beAmong"
  | "beAbove"
  | "beAtLeast"
  | "beBelow"
  | "beAtMost";

/** One thing that is so or not, such as "qty is at least 1". With no subject, it is about the issue's own value. */
export interface Claim {
  readonly kind: "claim";
  readonly subject?: Phrase;
  readonly verb: Verb;
  readonly object?: Phrase;
  readonly isNegated?: boolean;
  /** It also holds where the subject is missing. */
  readonly orMissing?: boolean;
}

/** An array has an item that meets a requirement. */
export interface SomeItem {
  readonly kind: "someItem";
  readonly subject?: Phrase;
  readonly item: Requirement;
  readonly isNegated?: boolean;
}

export interface Junction {
  readonly kind: "all" | "any";
  readonly parts: readonly Requirement[];
}

export interface Conditional {
  readonly kind: "when";
  readonly condition: Requirement;
  readonly demand: Requirement;
}

/** Reads as "breaks the rule for when …: …", or as "breaks the schema's … rule" where only the keyword is known. */
export interface Breach {
  readonly kind: "breach";
  readonly keyword?: string;
  readonly condition?: Requirement;
  readonly demand?: Requirement;
}

/** A requirement that a document does not meet, with the rest of its sentence. */
export interface Report {
  readonly kind: "report";
  readonly requirement: Requirement;
  /** The subject of the claims inside that have none of their own. */
  readonly subject?: string;
  /** More of the rule, such as ": a date". */
  readonly detail?: string;
  /** What this document holds, such as ", found -4". */
  readonly finding?: string;
}

export type Requirement = Claim | SomeItem | Junction | Conditional | Breach | Report;

/** A claim such as `must("be", "at least 1", "qty")`. */
export const must = (verb: Verb, object?: Phrase, subject?: Phrase): Claim => ({
  kind: "claim",
  subject,
  verb,
  object,
  isNegated: false,
});

export const present = (subject?: Phrase): Claim => must("exist", undefined, subject);

function junction(kind: Junction["kind"], given: readonly Requirement[]): Requirement {
  const parts = given.flatMap((part) => (part.kind === kind ? part.parts : part));
  const [first] = parts;
  return first && parts.length === 1 ? first : { kind, parts };
}

export const all = (parts: readonly Requirement[]): Requirement => junction("all", parts);

export const any = (parts: readonly Requirement[]): Requirement => junction("any", parts);

/** The condition goes next to the rule, before what was found, and joins a condition that is already there. */
export function when(condition: Requirement, demand: Requirement): Requirement {
  if (demand.kind === "report") return { ...demand, requirement: when(condition, demand.requirement) };
  if (demand.kind === "when") return { ...demand, condition: all([condition, demand.condition]) };
  if (demand.kind === "breach" && demand.demand) {
    return { ...demand, condition: demand.condition ? all([condition, demand.condition]) : condition };
  }
  return { kind: "when", condition, demand };
}

/** The opposite. The negation moves down to the claims, so no sentence has to say "it is not so that". */
export function not(requirement: Requirement): Requirement {
  switch (requirement.kind) {
    case "claim":
      if (requirement.orMissing) return all([present(requirement.subject), not({ ...requirement, orMissing: false })]);
      return { ...requirement, isNegated: !requirement.isNegated };
    case "someItem":
      return { ...requirement, isNegated: !requirement.isNegated };
    case "all":
      return any(requirement.parts.map(not));
    case "any":
      return all(requirement.parts.map(not));
    case "when":
      return all([requirement.condition, not(requirement.demand)]);
    case "report":
      return not(requirement.requirement);
    case "breach":
      throw new TypeError("mongo-why: a breach has no opposite");
  }
}

/** Whether a requirement only forbids something. */
export function isProhibition(requirement: Requirement): boolean {
  if (requirement.kind === "claim" || requirement.kind === "someItem") return requirement.isNegated === true;
  if (requirement.kind !== "all" && requirement.kind !== "any") return false;
  return requirement.parts.length > 0 && requirement.parts.every(isProhibition);
}

/** "A must not be so, or else B" is "B when A". Where all the alternatives are prohibitions, the last is the demand. */
export function asConditional(requirement: Requirement): Requirement {
  if (requirement.kind !== "any") return requirement;
  const premises = requirement.parts.filter(isProhibition);
  if (premises.length === requirement.parts.length) premises.pop();
  if (premises.length === 0) return requirement;
  const demands = requirement.parts.filter((part) => !premises.includes(part));
  return when(all(premises.map(not)), any(demands));
}

/** The parts, if every one of them could be put into words. */
export function keepIfComplete(parts: readonly (Requirement | undefined)[]): Requirement[] | undefined {
  const known = parts.filter((part) => part !== undefined);
  return known.length > 0 && known.length === parts.length ? known : undefined;
}
