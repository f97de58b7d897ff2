import { toNumber } from "../../mongo/bson/numbers.js";
import { ALL_TYPES, type BsonType, isDocument, isNumeric } from "../../mongo/bson/type.js";
import type { Condition, Filter } from "./filter.js";
import type { Fault } from "./finding.js";
import { PlacedSchema } from "./place.js";

export interface ReviewRules {
  /** Each is run on every schema. */
  readonly schema: readonly ((place: PlacedSchema) => Fault[])[];
  /** Each is run on the validator, and on every filter inside it. */
  readonly filter: readonly ((filter: Filter) => Fault[])[];
}

/** The types of which no value can pass a schema, each with the faults to blame. A declared type blames none. */
type Barred = Map<BsonType, readonly Fault[]>;
type Blame = readonly Fault[] | undefined;

const ifEvery = (blames: readonly Blame[]): Blame =>
  blames.length > 0 && blames.every(Boolean) ? [...new Set(blames.flatMap((blame) => blame ?? []))] : undefined;
const ifSome = (blames: readonly Blame[]): Blame => ifEvery(blames.filter(Boolean));

/** Runs the rules, and works out which faults leave no document that can pass. */
export class Review {
  readonly faults: Fault[] = [];

  constructor(private readonly rules: ReviewRules) {}

  /** The faults by which nothing passes this filter, if that is so. */
  filter(filter: Filter): Blame {
    const faults = this.rules.filter.flatMap((rule) => rule(filter));
    for (const fault of faults) this.faults.push(fault);
    const own = faults.map((fault) => fault.rulesOut && [fault]);
    return ifSome([...own, ...filter.conditions.map((condition) => this.#condition(condition, filter))]);
  }

  #condition({ field, operator, operand, schemaPath, inner }: Condition, { inElement, isNegated }: Filter): Blame {
    if (operator === "$jsonSchema" && field === undefined && isDocument(operand))
      return this.#schema(new PlacedSchema(operand, schemaPath, { isRoot: !inElement, isNegated })).get("object");
    const blames = inner.map((filter) => this.filter(filter));
    return operator === "$or" || operator === "$elemMatch" ? ifEvery(blames) : undefined;
  }

  #schema(place: PlacedSchema, required = requiredAt(place)): Barred {
    const faults = this.rules.schema.flatMap((rule) => rule(place));
    for (const fault of faults) this.faults.push(fault);
    const blames = new Map<BsonType, Blame[]>(ALL_TYPES.map((type) => [type, []]));
    for (const fault of faults) for (const type of fault.rulesOut ?? []) blames.get(type)?.push([fault]);

    const alternatives = { anyOf: [] as Barred[], oneOf: [] as Barred[] };
    const leastItems = isNumeric(place.schema.minItems) ? toNumber(place.schema.minItems) : 0;
    for (const child of place.children) {
      const { keyword, step } = child.origin;
      const inner = this.#schema(child, keyword === "allOf" ? required : undefined);
      const ofAnyValue = () => ifEvery(ALL_TYPES.map((type) => inner.get(type)));
      if (keyword === "allOf") for (const [type, blame] of inner) blames.get(type)?.push(blame);
      else if (keyword === "anyOf" || keyword === "oneOf") alternatives[keyword].push(inner);
      else if (keyword === "properties" && required.has(String(step))) blames.get("object")?.push(ofAnyValue());
      else if (keyword === "items" && leastItems > Number(step ?? 0)) blames.get("array")?.push(ofAnyValue());
    }
    const barred: Barred = new Map();
    const unions = Object.values(alternatives).filter((branches) => branches.length > 0);
    for (const [type, found] of blames) {
      for (const branches of unions) found.push(ifEvery(branches.map((branch) => branch.get(type))));
      const blame = found.length > 0 ? ifSome(found) : undefined;
      if (place.types.includes(type)) {
        if (blame) barred.set(type, blame);
      } else {
        // A type that was never allowed is no fault, unless no type is.
        barred.set(type, place.types.length === 0 ? (blame ?? []) : []);
      }
    }
    return barred;
  }
}

/** The fields that the value is sure to have. A dotted name is left out, since it may reach several values. */
function requiredAt(place: PlacedSchema): ReadonlySet<string> {
  const names = [...place.group, ...place.around].flatMap((member) => member.required);
  return new Set([...names.filter((name) => !name.includes(".")), ...(place.origin.isRoot ? ["_id"] : [])]);
}
