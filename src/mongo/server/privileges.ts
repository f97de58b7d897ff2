import type { Document } from "mongodb";
import type { Reader } from "./reader.js";

const UNAUTHORIZED = 13;
const ATLAS_ERROR = 8000;

/** The smallest built-in role that has each privilege that we use. */
const ROLES = {
  find: "read",
  listCollections: "read",
  listIndexes: "read",
  insert: "readWrite",
  update: "readWrite",
  remove: "readWrite",
  createCollection: "readWrite",
  collMod: "dbAdmin",
  bypassDocumentValidation: "dbAdmin",
} as const;

export type Privilege = keyof typeof ROLES;

const PRIVILEGE_OF_COMMAND: Readonly<Record<string, Privilege>> = {
  aggregate: "find",
  count: "find",
  delete: "remove",
  create: "createCollection",
};

export function isUnauthorized(error: unknown): boolean {
  const { code, message } = (error ?? {}) as Document;
  return Number(code) === UNAUTHORIZED || (Number(code) === ATLAS_ERROR && /not (?:allowed|authorized)/.test(message));
}

export const lacking = (privilege: Privilege, database: string): string =>
  `this user lacks the privilege ${privilege}, which the role ${ROLES[privilege]} on ${database} has`;

/** What to grant, in place of a server's error that quotes the whole command. */
export function missingPrivilege(error: unknown): string | undefined {
  if (!isUnauthorized(error)) return undefined;
  const { message } = error as Error;
  const refused =
    /not authorized on (?<database>\S+) to execute command \{ (?<command>\w+):/.exec(message) ??
    /not allowed to do action \[(?<command>\w+)\] on \[(?<database>[^.\]]+)/.exec(message);
  const { database = "", command = "" } = refused?.groups ?? {};
  const privilege = PRIVILEGE_OF_COMMAND[command] ?? command;
  if (!Object.hasOwn(ROLES, privilege)) return undefined;
  const setsRules = privilege === "collMod" || privilege === "createCollection";
  const advice = setsRules ? "; mongo-why apply --print gives the commands, for someone who has it" : "";
  return lacking(privilege as Privilege, database) + advice;
}

/** Those of the privileges that the user is known to lack. With no login, or a server that will not say, nothing is known. */
export async function findLackedPrivileges(reader: Reader, wanted: readonly Privilege[]): Promise<Privilege[]> {
  const status = await reader.command({ connectionStatus: 1, showPrivileges: true }).catch(() => undefined);
  const { authenticatedUsers = [], authenticatedUserPrivileges: granted } = status?.authInfo ?? {};
  if (authenticatedUsers.length === 0 || !Array.isArray(granted)) return [];
  const covers = ({ anyResource, db, collection }: Document) =>
    anyResource || (["", reader.db.databaseName].includes(db) && ["", reader.collectionName].includes(collection));
  const actions = new Set(granted.filter(({ resource }) => covers(resource)).flatMap(({ actions }) => actions));
  return actions.has("anyAction") ? [] : wanted.filter((privilege) => !actions.has(privilege));
}
