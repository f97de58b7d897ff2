// Decides what the schema says of each place, and what is left out as an outlier. The schema and the evidence are both printed from this.
import { leadsToSecret, looksLikeFieldName } from "../../messages/privacy/field-names.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { type BsonType, isNumberType } from "../../mongo/bson/type.js";
import { type FoundEnum, findEnum } from "./enums.js";
import { orderFields } from "./field-order.js";
import { isRare } from "./rarity.js";
import { DEEPEST_SHAPE, type Shape } from "./shapes.js";

export interface TypeCount {
  readonly type: BsonType;
  readonly count: number;
  readonly isKept: boolean;
}

export interface Finding {
  /** `*` stands for the items of an array. */
  readonly steps: Steps;
  readonly seen: number;
  /** The commonest first. */
  readonly types: readonly TypeCount[];
  /** The texts that are markers of nothing, where texts are left out. */
  readonly blanks: number;
  readonly enum?: FoundEnum;
  readonly fields: readonly FieldFinding[];
  readonly items?: Finding;
  /** Why what is inside has no rules. */
  readonly openBecause?: "names" | "secret" | "depth";
  readonly unnameable: number;
}

export interface FieldFinding extends Finding {
  readonly name: string;
  /** The objects that could have had it. */
  readonly outOf: number;
  readonly isRequired: boolean;
}

const getFamily = (type: BsonType) => (isNumberType(type) ? "number" : type);

/**
 * Null and markers of nothing are no rivals of the other types: a field that is seldom filled in keeps its type. Nor do
 * markers make it a text, however many they are.
 */
function judgeTypes({ types, seen, texts }: Shape, outliers: number): TypeCount[] {
  const families = new Map<string, number>();
  for (const [type, count] of types) {
    const filled = type === "string" ? count - (texts?.blanks ?? 0) : count;
    if (type !== "null") families.set(getFamily(type), (families.get(getFamily(type)) ?? 0) + filled);
  }
  const total = [...families.values()].reduce((sum, count) => sum + count, 0);
  const highest = Math.max(...families.values());
  const isKept = (type: BsonType, count: number) => {
    if (type === "null") return !isRare(count, seen, outliers);
    const inFamily = families.get(getFamily(type)) ?? 0;
    return inFamily === highest || !isRare(inFamily, total, outliers);
  };
  return [...types]
    .map(([type, count]) => ({ type, count, isKept: isKept(type, count) }))
    .sort((left, right) => right.count - left.count || left.type.localeCompare(right.type));
}

function judgeFields(shape: Shape, steps: Steps, outliers: number): FieldFinding[] {
  const outOf = shape.types.get("object") ?? 0;
  return orderFields(shape.fields ?? new Map()).map(([name, field]) => {
    const finding = judgeShape(field.shape, outliers, [...steps, name]);
    // Where the markers of nothing are common, they can be removed only if the field may be missing.
    const absent = outOf - finding.seen + finding.blanks;
    return { ...finding, name, outOf, isRequired: absent === 0 || isRare(absent, outOf, outliers) };
  });
}

/** Under a secret name such as `tokens`, a key that is unlike a field's name may be the secret itself. */
function hasSecretKeys({ fields }: Shape, steps: Steps): boolean {
  if (!fields || !leadsToSecret(steps.filter((step) => step !== "*"))) return false;
  return ![...fields.keys()].every(looksLikeFieldName);
}

/** With `outliers` at 0, all that was seen is kept. */
export function judgeShape(shape: Shape, outliers: number, steps: Steps = []): Finding {
  const { seen, texts } = shape;
  const types = judgeTypes(shape, outliers);
  const kept = types.filter(({ isKept }) => isKept).map(({ type }) => type);
  const isText = kept.includes("string") && kept.every((type) => type === "string" || type === "null");
  const hasObjects = kept.includes("object");
  const isSecret = hasObjects && hasSecretKeys(shape, steps);
  const isTooDeep = steps.length >= DEEPEST_SHAPE && (hasObjects || kept.includes("array"));
  return {
    steps,
    seen,
    types,
    blanks: texts && !kept.includes("string") ? texts.blanks : 0,
    enum: texts && isText ? findEnum(texts, steps, outliers) : undefined,
    fields: hasObjects && !isSecret ? judgeFields(shape, steps, outliers) : [],
    items: shape.items && kept.includes("array") ? judgeShape(shape.items, outliers, [...steps, "*"]) : undefined,
    ...(hasObjects && !shape.fields && { openBecause: "names" }),
    ...(isSecret && { openBecause: "secret" }),
    ...(isTooDeep && { openBecause: "depth" }),
    unnameable: hasObjects && shape.fields ? shape.unnameable : 0,
  };
}
