const { MongoClient } = require("mongodb");

const brief = (issues) => issues.map(({ keyword, path }) => `${keyword} ${path}`);

/** Makes refused writes through the given exports, and prints what they say. */
module.exports = async ({ auditCollection, explainValidation, isValidationError, validationErrors, matchers }) => {
  const issuesOf = (write) =>
    write.catch((error) => {
      if (!isValidationError(error)) throw error;
      return brief(error.explanation.failures.flatMap((failure) => failure.issues));
    });
  const client = await MongoClient.connect(process.env.MONGODB_URI);
  try {
    const db = explainValidation(client).db(process.env.DATABASE);
    const $jsonSchema = {
      required: ["price"],
      properties: { price: { $ref: "#/definitions/money" } },
      definitions: { money: { bsonType: "int", minimum: 0 } },
    };
    const products = await db.createCollection(`products${process.pid}`, { validator: { $jsonSchema } });
    const people = await db.createCollection(`people${process.pid}`, { validator: { age: { $gte: 18 } } });
    await products.insertOne({ _id: 1, price: 5 });
    await products.insertOne({ _id: 2 }, { bypassDocumentValidation: true });
    const { errors } = await validationErrors(client.db(db.databaseName), products.collectionName, { doc: {} });
    const report = {
      driver: require("mongodb/package.json").version,
      insert: await issuesOf(products.insertOne({})),
      batch: await issuesOf(products.insertMany([{ price: -1 }, { price: 1 }, { price: "1" }], { ordered: false })),
      update: await issuesOf(products.updateOne({ _id: 1 }, { $inc: { price: -9 } })),
      query: await issuesOf(people.insertOne({ age: 3 })),
      audit: brief((await auditCollection(products)).groups),
      schemer: errors.map(({ keyword }) => keyword),
      matchers: Object.keys(matchers),
    };
    console.log(JSON.stringify(report));
  } finally {
    await client.close();
  }
};
