import { labelOf } from "../text.js";
import { UserError } from "../user-error.js";

interface Language {
  readonly name: string;
  readonly extension: RegExp;
  /** A line that tells it, in a file whose name does not. */
  readonly sign?: RegExp;
  readonly advice?: string;
}

const SAVE_OR_PULL = "save the validator as JSON, or fetch it from a server that has it with mongo-why pull DB FOLDER";
const COPY_OUT = "copy the code that holds the validator to a file of its own";

/** The surer signs stand first. */
const LANGUAGES: readonly Language[] = [
  {
    name: "a Prisma schema",
    extension: /^prisma$/,
    sign: /^(?:datasource|generator|model) \w+ \{\s*$/m,
    advice: "propose a validator from the stored documents with mongo-why infer --collection DB.COLLECTION",
  },
  { name: "a notebook", extension: /^ipynb$/, advice: COPY_OUT },
  { name: "Markdown", extension: /^(?:mdx?|markdown)$/, sign: /^```/m, advice: COPY_OUT },
  { name: "reStructuredText", extension: /^rst$/, advice: COPY_OUT },
  { name: "AsciiDoc", extension: /^adoc$/, advice: COPY_OUT },
  { name: "PHP", extension: /^php$/, sign: /^<\?php/m },
  { name: "HTML", extension: /^html?$/, sign: /^\s*<(?:!doctype html|html)/i, advice: COPY_OUT },
  { name: "XML", extension: /^(?:xml|xsd)$/, sign: /^\s*<[?!a-z]/i },
  { name: "Python", extension: /^py[iw]?$/, sign: /^(?:from [\w.]+ import |import pymongo\b|(?:async )?def \w+\()/m },
  { name: "Java", extension: /^java$/, sign: /^(?:package|import(?: static)?) \w+\.[\w.*]+;/m },
  { name: "C#", extension: /^csx?$/, sign: /^using [A-Z][\w.]*;/m },
  { name: "Go", extension: /^go$/, sign: /^func [\w(]/m },
  { name: "Ruby", extension: /^(?:rb|rake)$/, sign: /^require ["']/m },
  { name: "Rust", extension: /^rs$/, sign: /^use \w+::/m },
  { name: "Kotlin", extension: /^kts?$/ },
  { name: "Scala", extension: /^scala$/ },
  { name: "Groovy", extension: /^groovy$/ },
  { name: "Swift", extension: /^swift$/ },
  { name: "Dart", extension: /^dart$/ },
  { name: "Elixir", extension: /^exs?$/ },
  { name: "Perl", extension: /^p[lm]$/ },
  { name: "R", extension: /^r$/ },
  { name: "C or C++", extension: /^(?:c|cc|cpp|h|hpp)$/ },
  { name: "PowerShell", extension: /^ps1$/ },
  { name: "Terraform", extension: /^tf$/ },
  { name: "TOML", extension: /^toml$/ },
  { name: "SQL", extension: /^sql$/ },
  { name: "GraphQL", extension: /^(?:graphql|gql)$/ },
  { name: "Protocol Buffers", extension: /^proto$/ },
];

const OUR_EXTENSION = /^(?:jsonc?|ya?ml|[cm]?[jt]s|mongodb)$/;
const SHELL_START = /^#!.*[/ ](?:ba|z|da)?sh\b/;
const SAMPLE_LENGTH = 20_000;

/** What to say of a file in a language that is not read. It is asked after reading fails, as a `.py` may hold plain JSON. */
export function inOtherLanguage(text: string, path: string): UserError | undefined {
  const extension = /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
  if (OUR_EXTENSION.test(extension)) return undefined;
  if (extension === "sh" || SHELL_START.test(text)) {
    if (text.includes("<<")) return undefined;
    return new UserError(`${labelOf(path)}: of a shell script, only a heredoc for mongosh is read; ${COPY_OUT}`);
  }
  const sample = text.slice(0, SAMPLE_LENGTH);
  const language =
    LANGUAGES.find((one) => one.extension.test(extension)) ?? LANGUAGES.find(({ sign }) => sign?.test(sample));
  if (!language) return undefined;
  return new UserError(
    `${labelOf(path)}: this is ${language.name}, which is not read; ${language.advice ?? SAVE_OR_PULL}`,
  );
}
