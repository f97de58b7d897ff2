// Prints the files that the entries load, beyond the driver's.
require("mongodb");
const before = new Set(Object.keys(require.cache));
require("mongo-why");
require("mongo-why/mongoose");
require("mongo-why/schemer");
require("mongo-why/testing");
const loaded = Object.keys(require.cache).filter((file) => !before.has(file));
console.log(JSON.stringify(loaded.map((file) => file.split("node_modules/").at(-1))));
