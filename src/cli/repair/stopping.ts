import { isLostConnection } from "../../mongo/server/server-error.js";
import { UserError } from "../../tools/files/user-error.js";

const GOES_ON = "Nothing is lost, and the same command goes on from here.";

/** Throws the error that has stopped a repair or an undo. `stoppedAt` is the collection, where there are several. */
export function explainStop(error: unknown, stoppedAt?: string): never {
  if (!(error instanceof Error)) throw error;
  const isCutOff = isLostConnection(error) || /WriteConcern|ServerSelection/.test(error.name);
  if (isCutOff) throw new UserError(`stopped${stoppedAt ? ` at ${stoppedAt}` : ""}: ${error.message}. ${GOES_ON}`);
  if (stoppedAt) error.message += `. Stopped at ${stoppedAt}. ${GOES_ON}`;
  throw error;
}
