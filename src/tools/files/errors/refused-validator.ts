const CONTEXT = /Parsing of collection validator failed(?: :: caused by :: )?/;
/** `create` gives these with no context, and `collMod` after it. */
const REASONS = [
  /Unknown \$jsonSchema keyword: [\w$-]*/,
  /(?:Nested schema for |Cannot specify both )?\$jsonSchema (?:keywords? |type |property |must be )/,
  /Unknown type name alias: \w*/,
  /unknown (?:top level )?operator: \$\w*/,
  /Regular expression is invalid|Invalid regular expression: [a-z]/,
  /\$\w+ is not allowed in this context/,
];
const REFUSAL = new RegExp([CONTEXT, ...REASONS].map(({ source }) => source).join("|"));
/** Where a driver's own words, or the quotes around the server's, follow the reason. */
const REASON_END = /[\r\n"`]|\\n|, full error|' on server|(?<=\.)'|'[,}]|(?<=: [\w$-]+)[^\w$ -]/;

const ADVICE =
  "mongo-why convert FILE translates standard JSON Schema into what the server takes, and mongo-why lint FILE names each rule that it refuses";

/** MongoDB 8.0 refuses `create` only where the options differ, and 4.4 for any collection that exists. */
const EXISTS = /already exists, but with different options|\bcollection (?:\S+ )?already exists|\bNamespaceExists\b/i;

/** What to say of a text in which the server refuses to create a collection again. */
export function refusedCreation(text: string): string | undefined {
  if (!EXISTS.test(text) || /\bview\b.{0,200}already exists|already exists, but is a view/i.test(text))
    return undefined;
  return (
    "the collection exists already, and createCollection changes no validator; " +
    "set it with mongo-why apply DB.COLLECTION --schema FILE, applyValidators() or the collMod command, which keep the documents"
  );
}

/** What to say of a text in which the server refuses the rules themselves. */
export function refusedValidator(text: string): string | undefined {
  const start = text.search(REFUSAL);
  if (start < 0) return undefined;
  const [reason = ""] = text
    .slice(start, start + 240)
    .replace(CONTEXT, "")
    .split(REASON_END);
  // Of the reasons that do not name a validator, a query can be refused for each.
  const subject = CONTEXT.test(text) || reason.includes("$jsonSchema") ? "the validator" : "a validator or a query";
  return `the server refused ${subject}, and not a document${reason && ` (${reason.trim()})`}; ${ADVICE}`;
}
