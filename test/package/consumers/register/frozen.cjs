// A driver that cannot be patched.
const driver = require("mongodb");

Object.freeze(driver.Collection.prototype);
require("mongo-why/register");
require("./refusals.cjs")(driver).then(console.log);
