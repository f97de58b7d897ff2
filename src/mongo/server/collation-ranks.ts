import type { Document } from "mongodb";
import { probe } from "./probe.js";
import type { Reader } from "./reader.js";

/** Each string's place in the collation's order. Strings that it finds equal share a place. */
export async function rankTexts(reader: Reader, texts: string[], collation: Document): Promise<Map<string, number>> {
  const stages = [
    { $unwind: { path: "$texts", includeArrayIndex: "position" } },
    { $group: { _id: "$texts", positions: { $push: { $toInt: "$position" } } } },
    { $sort: { _id: 1 } },
    { $group: { _id: null, ranked: { $push: "$positions" } } },
  ];
  const [answer] = await probe(reader, [{ texts }], stages, { collation });
  const ranks = new Map<string, number>();
  for (const [rank, positions] of (answer?.ranked ?? []).entries()) {
    for (const position of positions) ranks.set(texts[Number(position)] as string, rank);
  }
  return ranks;
}
