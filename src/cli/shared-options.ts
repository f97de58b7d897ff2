import { InvalidArgumentError, Option } from "commander";
import { parseUserPath } from "../mongo/bson/user-path.js";
import { BSON_TYPES } from "../schema/server-grammar.js";
import { unknownTypeMessage } from "../schema/type-names.js";

export const wholeNumber = (least: number) => (text: string) => {
  if (!/^\d+$/.test(text) || Number(text) < least)
    throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
  return Number(text);
};

export const listed = (text: string, earlier: string[] = []) => [...earlier, text];

/** For an option that may be repeated. */
function typeFor(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, type = ""] = /^(.+)=(.*)$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("It must be a name, = and a BSON type.");
  if (!BSON_TYPES.includes(type)) throw new InvalidArgumentError(unknownTypeMessage(type));
  return { ...earlier, [name]: type };
}

function pathIn(text: string, earlier?: string[]): string[] {
  if (!parseUserPath(text)) throw new InvalidArgumentError("It must be a path, such as a.b or a.*.b.");
  return listed(text, earlier);
}

const READ_PREFERENCES = ["primary", "primaryPreferred", "secondary", "secondaryPreferred", "nearest"];
export const NAMESPACE = ["<namespace>", "the collection, as DB.COLLECTION"] as const;

export const uri = () => new Option("--uri <uri>", "the server (default: $MONGODB_URI)");
export const json = () => new Option("--json", "print one JSON value");
export const examples = () =>
  new Option("--examples <n>", "examples for each cause").argParser(wholeNumber(0)).default(3);
export const readPreference = () => new Option("--read-preference <mode>", "where to read").choices(READ_PREFERENCES);
export const schemaOptions = () => [
  new Option("-d, --definitions <file>", "shared definitions; may be repeated").argParser(listed),
  new Option("--format <name=type>", "store a format as a BSON type, as in date-time=date").argParser(typeFor),
  new Option("--replace <name=type>", "replace a definition by a BSON type, as in ObjectId=objectId").argParser(
    typeFor,
  ),
  new Option("--omit <path>", "give a path no rule, and do not require it; may be repeated").argParser(pathIn),
  new Option("--base-dir <folder>", "where file references may lead (default: the schema's folder)"),
  new Option("--run", "import a JavaScript or TypeScript module; without it no file is run"),
  new Option("--lossy", "drop what MongoDB cannot enforce, with a warning"),
];

/** The flags of mongoimport that change what a table's rows become, spelled as it spells them. */
export function importOptions(): Option[] {
  return [
    new Option("--columnsHaveTypes", "as in mongoimport: the header gives types, such as zip.string()"),
    new Option("--ignoreBlanks", "as in mongoimport: an empty cell gives no field"),
    new Option("--useArrayIndexFields", "as in mongoimport: tags.0 is an array's item"),
  ];
}
