import type { Reader } from "./reader.js";

// The wire versions of the releases that changed what we follow.
export const MONGODB_5 = 13;
export const MONGODB_6 = 17;
export const MONGODB_8 = 25;
export const MONGODB_8_3 = 28;

export interface ServerFacts {
  readonly wireVersion: number;
  readonly isMongos: boolean;
  readonly localTime: Date;
}

const COMMAND_NOT_FOUND = 59;

/** Unlike `buildInfo`, `hello` is part of the Stable API. Servers before 4.4.2 know it only by its old name. */
export async function hello(reader: Reader): Promise<ServerFacts> {
  const reply = await reader.command({ hello: 1 }).catch((error) => {
    if (Number(error?.code) !== COMMAND_NOT_FOUND) throw error;
    return reader.command({ isMaster: 1 });
  });
  return { wireVersion: Number(reply.maxWireVersion), isMongos: reply.msg === "isdbgrid", localTime: reply.localTime };
}
