import { once } from "node:events";
import { connect, createServer } from "node:net";
import { MongoClient } from "mongodb";
import { onTestFinished } from "vitest";

/** A way to the test's server on which one command can be lost, as on a network that drops a connection in silence. */
export async function relayTo(uri) {
  const [{ host, port }] = new MongoClient(uri).options.hosts;
  const sockets = [];
  let doomed: string | undefined;
  const relay = createServer((near) => {
    const far = connect(port, host);
    sockets.push(near, far);
    far.pipe(near);
    near.on("data", (bytes) => {
      if (doomed && bytes.includes(`${doomed}\0`)) doomed = undefined;
      else far.write(bytes);
    });
    near.on("error", () => {}).on("close", () => far.destroy());
    far.on("error", () => {}).on("close", () => near.destroy());
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    relay.close();
  });
  return {
    uri: `mongodb://127.0.0.1:${relay.address().port}/?directConnection=true`,
    loseNext(command) {
      doomed = command;
    },
  };
}
