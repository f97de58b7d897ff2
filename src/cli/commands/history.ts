import { printable } from "../../mongo/bson/literal.js";
import { createReader } from "../../mongo/server/collections.js";
import { getDb } from "../../mongo/server/driver-internals.js";
import { changeLines } from "../../tools/evolve/diff-text.js";
import { History, type Revision } from "../../tools/evolve/history.js";
import { ruleChanges } from "../../tools/evolve/rule-changes.js";
import { type ConnectionFlags, withCollection } from "../connection.js";
import { ALL_WELL, paint, print, printJson } from "../terminal.js";

function revisionLines({ revision, appliedAt, level, action, validator, replaced, unconfirmed }: Revision): string[] {
  const heading = `${revision}  ${appliedAt.toISOString()}  level ${level}, action ${action}${unconfirmed ? "  (may not have been applied)" : ""}`;
  return [paint("bold", printable(heading)), ...changeLines(ruleChanges(replaced?.validator ?? {}, validator), paint)];
}

export async function history(namespace: string, flags: ConnectionFlags & { json?: boolean }): Promise<number> {
  const revisions = await withCollection(namespace, flags, (collection) =>
    new History(createReader(getDb(collection), collection.collectionName)).list(),
  );
  if (flags.json) printJson(revisions);
  else if (revisions.length === 0)
    print(printable(`${namespace} has no recorded changes; apply --history records them`));
  else print(...revisions.flatMap(revisionLines));
  return ALL_WELL;
}
