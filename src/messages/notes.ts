// The words of a failure's `note`: why it is not confirmed, or what could not be checked.
import { isIndex } from "../mongo/bson/fields.js";
import { describeError } from "../mongo/server/server-error.js";
import { HIDDEN, type Privacy } from "./privacy/privacy.js";

/** A reason to think that the document which we read is not the one that the write met. */
export type Doubt = "unwrapped handle" | "long transaction" | "later in batch" | "written meanwhile";

/** What kept us from rebuilding and checking a document. */
export type Obstacle =
  | { readonly kind: "collection not given" | "write not given" | "collection dropped" }
  | { readonly kind: "no stored document" | "conflict with errInfo" | "no rule broken" }
  /** The validator reads a variable such as `$$NOW`. */
  | { readonly kind: "clock rule"; readonly variable: string }
  /** The server would fail the update for another reason than validation. `subject` is such as "$inc of a.b". */
  | { readonly kind: "update rejected"; readonly subject: string; readonly reason: string }
  /** A read failed, or time or work ran out. */
  | { readonly kind: "error"; readonly error: unknown };

/** How much of the server's `errInfo` could be used. */
export type ErrInfoState = "absent" | "truncated" | "partly understood" | "understood";

/** Where a document comes from, if not from applying the write to the stored one. */
export type SourceNote =
  | { readonly kind: "replacement as sent" | "merge tried as insert" }
  | { readonly kind: "one of several suspects"; readonly suspects: number };

export type Note =
  | SourceNote
  | {
      readonly kind: "errInfo alone" | "nothing found";
      readonly obstacle: Obstacle;
      readonly errInfo: ErrInfoState;
      readonly doubt?: Doubt;
    }
  | { readonly kind: "no errInfo to compare"; readonly source?: SourceNote; readonly doubt?: Doubt }
  | { readonly kind: "beyond errInfo"; readonly doubt?: Doubt }
  | { readonly kind: "not reached" | "read back" }
  | { readonly kind: "obstacle" | "lookAhead incomplete" | "preview incomplete"; readonly obstacle: Obstacle };

const DOUBTS: Record<Doubt, string> = {
  "unwrapped handle": "the aborted transaction may have written through a handle that is not wrapped",
  "long transaction": "the aborted transaction wrote more than is remembered",
  "later in batch": "a later operation of the batch may have changed the document",
  "written meanwhile": "the document was written at about the same time",
};

const WHY_ERR_INFO_IS_NO_HELP: Record<ErrInfoState, string> = {
  absent: "the server gave no errInfo",
  truncated: "errInfo is truncated",
  "partly understood": "errInfo names no rule in a known form",
  understood: "errInfo names no rule in a known form",
};

function describeErrInfoLimit(state: ErrInfoState): string {
  if (state === "truncated") return "which is truncated";
  if (state === "partly understood") return "of which a part was not understood";
  return "which may list only some of the faults";
}

function addDoubt(text: string, doubt: Doubt | undefined): string {
  return doubt ? `${text} (${DOUBTS[doubt]})` : text;
}

/** Whether a step of an update's path is a small index, `$`, `$[]` or `$[name]`. */
function isArrayStep(step: string): boolean {
  return (isIndex(step) && step.length <= 3) || /^\$(?:\[\w*\])?$/.test(step);
}

/** No schema is at hand here, so any name in the update's path may be a map's key, and so data. */
function hideKeys(subject: string, privacy: Privacy): string {
  const hasNoPath = /^(?:the|an) /.test(subject);
  if (hasNoPath) return subject;
  const [, operator = "", path = ""] = /^(\$\w+ of )?(.*)$/s.exec(subject) ?? [];
  const steps = path.split(".");
  const firstHidden = steps.findIndex((step, at) => !isArrayStep(step) && privacy.hidesKey(steps.slice(0, at + 1)));
  if (firstHidden < 0) return subject;
  return operator + [...steps.slice(0, firstHidden), HIDDEN].join(".");
}

function describeObstacle(obstacle: Obstacle, privacy: Privacy): string {
  switch (obstacle.kind) {
    case "collection not given":
      return "the collection is not known";
    case "write not given":
      return "the write is not known";
    case "collection dropped":
      return "the collection no longer exists";
    case "no stored document":
      return "no stored document leads to this refusal";
    case "conflict with errInfo":
      return "the document or the validator is no longer what the server saw";
    case "no rule broken":
      return "the document breaks no rule now, so it or the validator has changed";
    case "clock rule":
      return `the validator reads ${obstacle.variable}, which there is not the present time, and cannot be read`;
    case "update rejected":
      return `${hideKeys(obstacle.subject, privacy)} ${obstacle.reason}`;
    case "error":
      return describeError(obstacle.error);
  }
}

export function describeNote(note: Note, privacy: Privacy): string {
  switch (note.kind) {
    case "errInfo alone": {
      const cause = addDoubt(describeObstacle(note.obstacle, privacy), note.doubt);
      return `${cause}; explained from the server's errInfo alone, ${describeErrInfoLimit(note.errInfo)}`;
    }
    case "nothing found": {
      const cause = addDoubt(describeObstacle(note.obstacle, privacy), note.doubt);
      return `${cause}, and ${WHY_ERR_INFO_IS_NO_HELP[note.errInfo]}`;
    }
    case "no errInfo to compare":
      if (note.source) return addDoubt(describeNote(note.source, privacy), note.doubt);
      return addDoubt("rebuilt from a later read, with no errInfo to check it against", note.doubt);
    case "beyond errInfo": {
      const doubt = note.doubt ? DOUBTS[note.doubt] : "another client may have changed the document";
      return `errInfo does not show all of this, and ${doubt}`;
    }
    case "replacement as sent":
      return "the replacement as it was sent: the stored document could not be read";
    case "merge tried as insert":
      return "the server tried this result of $merge as an insert, so the stored document's fields did not count";
    case "one of several suspects":
      return `any of ${note.suspects} documents may have stopped the update; this one has not been updated, and would be refused`;
    case "not reached":
      return "the update stopped before it got to this document";
    case "read back":
      return "read back after the write";
    case "obstacle":
      return describeObstacle(note.obstacle, privacy);
    case "lookAhead incomplete":
      return `lookAhead is incomplete: ${describeObstacle(note.obstacle, privacy)}`;
    case "preview incomplete":
      return `the write could not be checked in full: ${describeObstacle(note.obstacle, privacy)}`;
  }
}
