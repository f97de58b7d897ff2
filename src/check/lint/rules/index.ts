import type { Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { elemMatchOnObject, enumOnArray, oneElementTuple } from "./arrays.js";
import { queryBounds, schemaBounds } from "./bounds.js";
import { closedAllOf, closedWithoutId, requiredButForbidden } from "./closed.js";
import { conversionInExpr, negatedMaxProperties } from "./crashes.js";
import { conflictingTypes, enumOfOtherType, inapplicableKeywords } from "./declared-type.js";
import { queryNumberTypes, schemaNumberTypes } from "./number-types.js";
import { emptyPropertyName, refusedSchemaKeywords } from "./refused-keywords.js";
import { refusedOperators } from "./refused-operators.js";
import { queryRegexes, schemaPatterns } from "./regexes.js";
import { misplacedNames, nowVariable, spelledTwoWays, unmeantTypes } from "./unmeant.js";

/** Each is run on every schema. Operands may have any form: only the rules on refusals speak of malformed ones. */
export const SCHEMA_RULES: readonly ((place: PlacedSchema) => Fault[])[] = [
  emptyPropertyName,
  refusedSchemaKeywords,
  schemaPatterns,
  conflictingTypes,
  closedWithoutId,
  requiredButForbidden,
  closedAllOf,
  schemaBounds,
  enumOnArray,
  enumOfOtherType,
  oneElementTuple,
  inapplicableKeywords,
  schemaNumberTypes,
  unmeantTypes,
  spelledTwoWays,
  negatedMaxProperties,
];

/** Each is run on the validator, and on every filter inside it. */
export const FILTER_RULES: readonly ((filter: Filter) => Fault[])[] = [
  refusedOperators,
  misplacedNames,
  queryRegexes,
  nowVariable,
  queryBounds,
  queryNumberTypes,
  elemMatchOnObject,
  conversionInExpr,
];
