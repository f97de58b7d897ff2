import type { Document } from "mongodb";
import { equalityKey } from "../../mongo/bson/compare.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { CollectionRules } from "../../mongo/server/collection-rules.js";
import { collationText, isCollation, portableCollation } from "./collation.js";
import { pickOtherOptions } from "./stated-options.js";

// A server stores a collection's options in a form of its own: it fills in defaults, and drops what is switched off.

/** The stored options other than the rules, as they create the same collection on any server and under any name. */
export function portableOptions({ collation, otherOptions }: CollectionRules, name: string): Document {
  const options = pickOtherOptions({ collation: collation && portableCollation(collation), ...otherOptions });
  // A capped clustered collection is listed with a size of 0, which `create` refuses.
  if (options.clusteredIndex) delete options.size;
  for (const state of ["esc", "ecoc"]) {
    const field = `${state}Collection`;
    if (options.encryptedFields?.[field] === `enxcol_.${name}.${state}`) delete options.encryptedFields[field];
  }
  return options;
}

/** Older servers round a capped collection's size up to this. */
const SIZE_STEP = 256;
const NO_MAX = 2 ** 31 - 1;

/** Each option in one form for all that mean the same. `undefined` is an option that is off. */
const NORMAL_FORMS: Readonly<Record<string, (value: Document) => unknown>> = {
  capped: (capped) => (Number(capped) ? true : undefined),
  size: (size) => Math.ceil(Math.trunc(Number(size)) / SIZE_STEP),
  max: (max) => (Number(max) > 0 && Number(max) < NO_MAX ? Math.trunc(Number(max)) : undefined),
  expireAfterSeconds: (seconds) => (String(seconds) === "off" ? undefined : Math.trunc(Number(seconds))),
  changeStreamPreAndPostImages: ({ enabled }) => enabled || undefined,
  timeseries: (settings) => ({ metaField: null, ...settings }),
  encryptedFields: ({ fields = [] }) =>
    [fields]
      .flat()
      .map((field: Document) => ({ ...field, queries: [field.queries ?? []].flat() }))
      .sort((left: Document, right: Document) => (left.path < right.path ? -1 : 1)),
  // The server lists it with the indexes.
  idIndex: () => undefined,
};

function normalise(name: string, value: unknown): unknown {
  const isOff = value === undefined || value === false || (isDocument(value) && Object.keys(value).length === 0);
  if (isOff) return undefined;
  return Object.hasOwn(NORMAL_FORMS, name) ? NORMAL_FORMS[name]?.(value as Document) : value;
}

/** The stored value may have more fields, which are the server's defaults. */
function agrees(stored: unknown, stated: unknown): boolean {
  if (Array.isArray(stored) && Array.isArray(stated))
    return stored.length === stated.length && stated.every((item, index) => agrees(stored[index], item));
  if (isDocument(stored) && isDocument(stated))
    return Object.entries(stated).every(([name, value]) => agrees(stored[name], value));
  return equalityKey(stored) === equalityKey(stated);
}

/** Those of the named options that differ. */
export function findDifferences(stored: Document, stated: Document, names = listStated(stated)): string[] {
  return names.filter((name) =>
    name === "collation"
      ? !isCollation(stored.collation, stated.collation)
      : !agrees(normalise(name, stored[name]), normalise(name, stated[name])),
  );
}

/** A file says nothing of an option that it leaves out, except of a limit that belongs to an option that it has. */
function listStated(stated: Document): string[] {
  const names = new Set(Object.keys(stated));
  if (stated.size !== undefined) names.add("max");
  if (stated.clusteredIndex || stated.timeseries) names.add("expireAfterSeconds");
  return [...names];
}

export function describeOption(options: Document, name: string): string {
  if (name === "collation") return collationText(options.collation);
  return options[name] === undefined ? `no ${name}` : `${name} ${shellText(options[name])}`;
}
