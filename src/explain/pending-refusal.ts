import type { Document } from "mongodb";
import type { Failure } from "../messages/explanation.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import { diagnosisFromReport, toFailure } from "./diagnosis.js";
import { readErrInfo, type ServerReport, withoutValues } from "./err-info/read.js";
import type { Settings } from "./options.js";
import type { CheckedDocument, RebuiltDocument } from "./rebuild/rebuild.js";
import type { Refusal } from "./write.js";

const isDecrypted = ({ target }: Refusal) => target !== undefined && decrypts(target.db);

/** One refusal while it is being explained. */
export class PendingRefusal {
  readonly report: ServerReport;
  rebuilt: RebuiltDocument | undefined;
  /** The rebuilt document, checked. It is kept for as long as neither it nor the validator changes. */
  checked: CheckedDocument | undefined;
  /** The best that is known. `null` clears a refusal that was only suspected. */
  failure: Failure | null | undefined;
  /** The `failure` is only probable, and a snapshot may give a better one. */
  isProvisional = false;
  /** Why there is no `failure` yet. */
  obstacle: string | undefined;
  /** Whether several shards hold the refused `_id`, where that has been looked up. */
  hasTwins: boolean | undefined;
  /** Why `lookAhead` has not checked all that it was asked to. */
  lookAheadGap: string | undefined;

  constructor(readonly refusal: Refusal) {
    const report = readErrInfo(refusal.errInfo);
    this.report = isDecrypted(refusal) ? withoutValues(report) : report;
  }

  /** The failure, from `errInfo` alone where nothing better was found. */
  conclude(
    settings: Settings,
    validator: Document | undefined,
    interruption = "the write is not known",
  ): Failure | undefined {
    if (this.failure !== undefined || this.refusal.suspected) return this.failure ?? undefined;
    const diagnosis = diagnosisFromReport(this.refusal, this.report, this.obstacle ?? interruption, validator);
    const { write } = this.refusal;
    const documentId = diagnosis.documentId ?? (write?.kind === "insert" ? write.document._id : undefined);
    const privacy = isDecrypted(this.refusal) ? settings.privacy.forDecrypted() : settings.privacy;
    return toFailure({ ...diagnosis, documentId }, this.refusal, { ...settings, privacy });
  }
}
