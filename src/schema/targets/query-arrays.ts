import { BSONRegExp, type Document } from "mongodb";
import { toNumber } from "../../mongo/bson/numbers.js";
import { ALL_TYPES, isDocument } from "../../mongo/bson/type.js";
import { isEmpty, negated, typesOf, within } from "./place.js";
import { and, not, or, type QueryPlace, type ToQuery, unexpressed } from "./query-logic.js";
import { isListable } from "./query-scalars.js";

const MOST_LISTED_SIZES = 5;
const ELEMENT = "element";

function hasAtLeast(count: number, keyword: string, schema: Document, place: QueryPlace): Document {
  const { path } = place;
  if (count <= MOST_LISTED_SIZES)
    return not(or(...Array.from({ length: count }, (_, $size) => ({ [path]: { $size } }))));
  const last = { [`${path}.${count - 1}`]: { $exists: true } };
  if (place.loose) return last;
  // An index in a path also finds a field of that name inside an element.
  if (!isDocument(schema.items) || typesOf(schema.items).includes("array"))
    unexpressed(place, keyword, `${keyword} where the elements are long arrays themselves`);
  return and(last, not({ [path]: { $elemMatch: { [count - 1]: { $exists: true } } } }));
}

/** "Every element does" is written as "no element does not". */
function itemsRule(items: Document, place: QueryPlace, toQuery: ToQuery): Document {
  const noElement = ($elemMatch: Document) => not({ [place.path]: { $elemMatch } });
  const inside = { ...within(place, "items"), types: ALL_TYPES, path: ELEMENT };
  const types = typesOf(items);
  if (place.loose && types.length === 1 && types[0] === "object") {
    const fields = toQuery(items, { ...inside, types, path: "" });
    return and(noElement({ $not: { $type: "object" } }), isEmpty(fields) ? {} : noElement({ $nor: [fields] }));
  }
  const query = toQuery(items, inside);
  if (isEmpty(query)) return {};
  if (!place.loose) return unexpressed(place, "items", "items under not or oneOf");
  if (types.includes("array") && !items.enum?.every(isListable))
    return unexpressed(place, "items", "items that may be arrays themselves");

  // On a bare element there is no $or, so only plain lists of operators carry over.
  const parts: Document[] = [query, ...(query.$and ?? [])];
  const isPlain = parts.every((part) => Object.keys(part).every((name) => name === ELEMENT || name === "$and"));
  const rules = parts.flatMap((part) => {
    const { $regex, ...others } = part[ELEMENT] ?? {};
    return [
      isEmpty(others) ? {} : noElement({ $not: others }),
      $regex === undefined ? {} : noElement({ $not: new BSONRegExp($regex) }),
    ];
  });
  return and(...rules, isPlain ? {} : unexpressed(place, "items", "alternatives or negations for an array's elements"));
}

export function arrayRules(schema: Document, place: QueryPlace, toQuery: ToQuery): Document {
  const { items, additionalItems, minItems, maxItems } = schema;
  const atMost = (count: number, keyword: string) => not(hasAtLeast(count + 1, keyword, schema, negated(place)));
  const rules: Document[] = [];
  if (minItems !== undefined) rules.push(hasAtLeast(toNumber(minItems), "minItems", schema, place));
  if (maxItems !== undefined) rules.push(atMost(toNumber(maxItems), "maxItems"));
  if (schema.uniqueItems) rules.push(unexpressed(place, "uniqueItems"));
  if (isDocument(items)) rules.push(itemsRule(items, place, toQuery));
  if (Array.isArray(items)) {
    if (!items.every(isEmpty)) rules.push(unexpressed(place, "items", "a schema for each position"));
    if (additionalItems === false) rules.push(atMost(items.length, "additionalItems"));
    if (isDocument(additionalItems) && !isEmpty(additionalItems)) rules.push(unexpressed(place, "additionalItems"));
  }
  return and(...rules);
}
