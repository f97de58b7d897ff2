import { fieldErrors, isValidationError, serializeError } from "mongo-why";
import { loadRecipe, uri } from "./recipe.mjs";

await loadRecipe("integrations.md", "TypeORM and MikroORM");
const form = JSON.parse(process.env.FORM);

const ORMS = {
  async TypeORM() {
    const { DataSource, EntitySchema } = await import("typeorm");
    const columns = {
      _id: { objectId: true, primary: true },
      email: { type: String },
      age: { type: Number },
      password: { type: String },
    };
    const User = new EntitySchema({ name: "User", tableName: "users", columns });
    const source = await new DataSource({ type: "mongodb", url: uri, entities: [User] }).initialize();
    await source.getMongoRepository(User).save(form);
  },

  async MikroORM() {
    const { EntitySchema, MikroORM } = await import("@mikro-orm/mongodb");
    const properties = {
      _id: { type: "ObjectId", primary: true },
      email: { type: "string" },
      age: { type: "number" },
      password: { type: "string" },
    };
    const User = new EntitySchema({ name: "User", collection: "users", properties });
    const { em } = await MikroORM.init({
      clientUrl: uri,
      dbName: process.env.DATABASE,
      entities: [User],
      allowGlobalContext: true,
    });
    for (const row of form) em.create(User, row);
    await em.flush();
  },
};

const error = await ORMS[process.argv[2]]().catch((caught) => caught);
console.log(JSON.stringify(serializeError(error)));
process.send({ isExplained: isValidationError(error), errors: fieldErrors(error) }, () => process.exit());
