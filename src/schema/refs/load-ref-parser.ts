type RefParser = typeof import("@apidevtools/json-schema-ref-parser");

/** Loads json-schema-ref-parser on first use. It is required, not imported, because `createValidator` cannot wait. */
export function loadRefParser(): RefParser {
  return require("@apidevtools/json-schema-ref-parser");
}

export interface YamlScalarType {
  readonly tag: string;
  resolve(text: string): boolean;
  construct(text: string): unknown;
}

/** What we use of js-yaml, which ships no types. */
interface JsYaml {
  readonly FAILSAFE_SCHEMA: { extend(added: { implicit: unknown[] }): unknown };
  readonly Type: new (tag: string, options: object) => unknown;
  readonly types: Record<"null" | "bool" | "int" | "float" | "merge", YamlScalarType>;
  readonly YAMLException: new () => { reason: string; mark: { position: number } };
  loadAll(text: string, options: object): unknown[];
}

/** Loads the YAML parser of json-schema-ref-parser. An `import` would put js-yaml's other build into a bundle as well. */
export function loadYaml(): JsYaml {
  return require("js-yaml");
}
