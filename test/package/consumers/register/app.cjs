const refusals = require("./refusals.cjs");

const drivers = [require("mongoose").mongo, require("mongodb"), require("older")];
if (process.argv[2]) require(process.argv[2]);
Promise.all(drivers.map(refusals)).then((told) => console.log(JSON.stringify([new Set(drivers).size, ...told])));
