// Its working folder is gone by the time that it loads `register`.
const { mkdtempSync, rmdirSync } = require("node:fs");
const { join } = require("node:path");

const folder = mkdtempSync(join(__dirname, "gone-"));
process.chdir(folder);
rmdirSync(folder);
require("./app.cjs");
