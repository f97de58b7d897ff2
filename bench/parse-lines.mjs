// What `check` is compared with: reading JSON lines with JSON.parse, and doing nothing with them.
import { createReadStream } from "node:fs";

let total = 0;
let rest = "";
for await (const chunk of createReadStream(process.argv[2], "utf8")) {
  const lines = (rest + chunk).split("\n");
  rest = lines.pop();
  for (const line of lines) if (JSON.parse(line)) total++;
}
console.log(JSON.stringify({ total }));
