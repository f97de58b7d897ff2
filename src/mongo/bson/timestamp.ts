import type { Timestamp } from "mongodb";

/**
 * The seconds and the increment of a timestamp from any bson package. Before bson 8 it is a `Long`, which has `t` and
 * `i` only in later releases. From 8 it has nothing of a `Long` but `toBigInt`.
 */
export function timestampParts(timestamp: unknown): { t: number; i: number } {
  const bits = BigInt.asUintN(64, (timestamp as Timestamp).toBigInt());
  return { t: Number(bits >> 32n), i: Number(BigInt.asUintN(32, bits)) };
}
