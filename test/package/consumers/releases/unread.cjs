// Prints what becomes of a schema of each library that is not read.
const { convertSchema } = require("mongo-why");

class Order {}
require("class-validator").IsString()(Order.prototype, "name");
const objectOf = (library) => library.object({ name: library.string() });
const schemas = [...["zod", "joi", "yup"].map((name) => objectOf(require(name))), Order];

Promise.all(schemas.map((schema) => convertSchema(schema).catch(({ problems }) => problems))).then((results) =>
  console.log(JSON.stringify(results)),
);
