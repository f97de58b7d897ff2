import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const HOST = "127.0.0.1";
const START_MS = 60_000;
const PORT_IN_USE = 48;
const COMMON_ARGS = [
  ...["--bind_ip", HOST],
  ...["--setParameter", "enableTestCommands=1"],
  ...["--setParameter", "diagnosticDataCollectionEnabled=false"],
  ...(process.platform === "win32" ? [] : ["--nounixsocket"]),
];

for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  process.once(signal, () => process.exit(status));
}

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function isListening(port) {
  const socket = connect(port, HOST);
  try {
    await once(socket, "connect");
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

const hasEnded = (child) => child.exitCode !== null || child.signalCode !== null;

/** The server processes of one deployment, and their scratch folder. None of it outlives this process. */
export class ServerProcesses {
  folder = mkdtempSync(join(tmpdir(), "mongo-why-server-"));
  #children = [];
  #started = 0;

  constructor() {
    process.once("exit", this.#discard);
  }

  /** Starts a mongod with a data folder of its own, and gives its address. */
  startMongod(binary, args) {
    const data = join(this.folder, `data-${++this.#started}`);
    mkdirSync(data);
    return this.start(binary, ["--dbpath", data, "--wiredTigerCacheSizeGB", "1", ...args]);
  }

  async start(binary, args) {
    const port = await freePort();
    const log = join(this.folder, `${port}.log`);
    const child = spawn(binary, [...COMMON_ARGS, "--port", String(port), "--logpath", log, ...args], {
      stdio: "ignore",
    });
    await once(child, "spawn");
    this.#children.push(child);
    const giveUpAt = Date.now() + START_MS;
    while (!hasEnded(child) && Date.now() < giveUpAt) {
      if (await isListening(port)) return `${HOST}:${port}`;
      await sleep(50);
    }
    // Another process can take the port between our look and the server's start.
    if (child.exitCode === PORT_IN_USE) return this.start(binary, args);
    const lastLines = readFileSync(log, { encoding: "utf8", flag: "a+" }).split("\n").slice(-8);
    throw new Error([`${basename(binary)} did not start:`, ...lastLines].join("\n"));
  }

  stop = async () => {
    const exits = this.#children.filter((child) => !hasEnded(child)).map((child) => once(child, "exit"));
    this.#kill();
    await Promise.all(exits);
    this.#discard();
    process.off("exit", this.#discard);
  };

  /** The data is thrown away, and an orderly shutdown of a replica set waits for many seconds. */
  #kill() {
    for (const child of this.#children) child.kill("SIGKILL");
  }

  #discard = () => {
    this.#kill();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  };
}
