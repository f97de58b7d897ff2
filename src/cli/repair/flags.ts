import { showUnlessProduction } from "../../messages/privacy/privacy.js";
import { parseFilter, parseValue } from "../../tools/files/filter.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import type { Rule } from "../../tools/fixes-file/rules.js";
import type { RepairOptions } from "../../tools/repair/options.js";
import type { ConnectionFlags } from "../connection.js";

export interface RepairFlags
  extends ConnectionFlags,
    SchemaFlags,
    Pick<
      RepairOptions,
      "guess" | "unset" | "partial" | "plan" | "execute" | "force" | "journal" | "rate" | "values" | "redact"
    > {
  readonly schema?: string;
  readonly fixes?: string[];
  readonly draft?: string;
  readonly set?: string[];
  readonly compute?: string[];
  readonly rename?: string[];
  readonly filter?: string;
  readonly json?: boolean;
}

function parsePairs(option: string, form: string, texts: readonly string[] = []): [string, string][] {
  const pairs = texts.map((text): [string, string] => {
    const [, path, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (path === undefined || value === undefined) throw new UserError(`${option} takes ${form}`);
    return [path, value];
  });
  if (new Map(pairs).size < pairs.length) throw new UserError(`${option} is given twice for one path`);
  return pairs;
}

/** The rules of a flag that takes `PATH=VALUE` in shell syntax. */
async function parseValueRules(option: "set" | "compute", noun: string, example: string, texts?: readonly string[]) {
  const flag = `--${option}`;
  const rules: Rule[] = [];
  for (const [path, text] of parsePairs(flag, `PATH=${noun}, such as 'status=${example}'`, texts))
    rules.push({ option, path, value: await parseValue(`${flag} ${path}`, text, `${flag} '${path}=${example}'`) });
  return rules;
}

/** The fixes that flags give for paths. */
export async function parseFlagRules({ set, compute, rename, unset = [] }: RepairFlags): Promise<Rule[]> {
  return [
    ...parsePairs("--rename", "OLD=NEW", rename).map(([path, value]): Rule => ({ option: "rename", path, value })),
    ...(await parseValueRules("set", "VALUE", '"text"', set)),
    ...(await parseValueRules("compute", "EXPRESSION", '{$toUpper: "$$value"}', compute)),
    ...unset.map((path): Rule => ({ option: "unset", path })),
  ];
}

/** The options that are the same for every collection. */
export async function parseSharedOptions(flags: RepairFlags): Promise<RepairOptions> {
  const { guess, partial, plan, execute, force, journal, rate, values = showUnlessProduction(), redact } = flags;
  if (execute && !journal)
    throw new UserError("--execute needs --journal FILE, or for a database a folder, from which undo can put all back");
  const filter = flags.filter === undefined ? undefined : await parseFilter(flags.filter);
  return { guess, partial, plan, filter, execute, force, journal, rate, values, redact };
}

/** Paths, queries and the lines of a plan do not say which collection they are for. */
export function checkFitsDatabase(database: string, flags: RepairFlags): void {
  for (const name of ["set", "unset", "rename", "compute", "filter", "plan"] as const) {
    if (flags[name] === undefined) continue;
    const advice = name === "filter" || name === "plan" ? "" : "; for a database, write the fix in a file for --fixes";
    throw new UserError(`--${name} takes one collection, as in ${database}.orders${advice}`);
  }
}
