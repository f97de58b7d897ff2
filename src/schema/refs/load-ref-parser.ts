type RefParser = typeof import("@apidevtools/json-schema-ref-parser");

/** Loads json-schema-ref-parser on first use. It is required, not imported, because `createValidator` cannot wait. */
export function loadRefParser(): RefParser {
  return require("@apidevtools/json-schema-ref-parser");
}
