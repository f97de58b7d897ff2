import type { Reader } from "./reader.js";

export interface ServerFacts {
  /** 9 for MongoDB 4.4, 13 for 5.0, 17 for 6.0 and 21 for 7.0. */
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
