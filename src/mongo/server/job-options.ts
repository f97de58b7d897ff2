import type { Collection, Db, Document } from "mongodb";

// The options of work that the user has asked for, and that goes through the user's own handle.

/** Whatever decides a write reads what a write would meet, whatever the URI or the cluster prefers. */
export const LATEST_ON_PRIMARY = { readPreference: "primary", readConcern: { level: "local" } } as const;

/** A scan takes as long as the collection is large, so a client's `timeoutMS`, which is meant for one request, is lifted. */
export function withoutTimeLimit(handle: Collection | Db): Document {
  return (handle as Document).timeoutMS == null ? {} : { timeoutMS: 0 };
}

/** A majority, which is waited for as long as the handle's own `wtimeoutMS` says. */
export function getMajorityConcern({ writeConcern }: Collection | Db): { w: "majority"; wtimeout?: number } {
  const wtimeout = writeConcern?.wtimeoutMS ?? writeConcern?.wtimeout;
  return wtimeout ? { w: "majority", wtimeout } : { w: "majority" };
}
