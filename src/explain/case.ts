import type { Document } from "mongodb";
import type { Failure } from "../render/explanation.js";
import { decrypts } from "../server/auto-encryption.js";
import type { Candidate, Checked } from "./candidate.js";
import { type Account, readErrInfo, withoutValues } from "./err-info.js";
import { findingFromAccount, toFailure } from "./finding.js";
import type { Settings } from "./options.js";
import type { Refusal } from "./write.js";

const isDecrypted = ({ target }: Refusal) => target !== undefined && decrypts(target.db);

/** One refusal while it is being explained. */
export class Case {
  readonly account: Account;
  candidate: Candidate | undefined;
  /** The candidate, checked. It is kept for as long as neither it nor the validator changes. */
  checked: Checked | undefined;
  /** The best that is known. `null` clears a refusal that was only suspected. */
  failure: Failure | null | undefined;
  /** The `failure` is only probable, and a snapshot may give a better one. */
  isProvisional = false;
  /** Why there is no `failure` yet. */
  obstacle: string | undefined;
  /** Why `lookAhead` has not checked all that it was asked to. */
  lookAheadGap: string | undefined;

  constructor(readonly refusal: Refusal) {
    const account = readErrInfo(refusal.errInfo);
    this.account = isDecrypted(refusal) ? withoutValues(account) : account;
  }

  /** The failure, from `errInfo` alone where nothing better was found. */
  conclude(
    settings: Settings,
    validator: Document | undefined,
    interruption = "the write is not known",
  ): Failure | undefined {
    if (this.failure !== undefined || this.refusal.suspected) return this.failure ?? undefined;
    const finding = findingFromAccount(this.refusal, this.account, this.obstacle ?? interruption, validator);
    const { write } = this.refusal;
    const documentId = finding.documentId ?? (write?.kind === "insert" ? write.document._id : undefined);
    const privacy = isDecrypted(this.refusal) ? settings.privacy.forDecrypted() : settings.privacy;
    return toFailure({ ...finding, documentId }, this.refusal, { ...settings, privacy });
  }
}
