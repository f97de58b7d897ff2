// From a Mongoose model and from a Zod schema to an explained refusal of `$inc`.
import { explainValidation } from "mongo-why";
import { explainMongoose } from "mongo-why/mongoose";
import { MongoClient } from "mongodb";
import mongoose from "mongoose";
import { z } from "zod";

const { MONGODB_URI, DATABASE } = process.env;
const takeThree = (collection) =>
  collection.updateOne({}, { $inc: { stock: -3 } }).catch((error) => console.log(error.message.split("\n")[0]));

await mongoose.connect(MONGODB_URI, { dbName: DATABASE });
const Item = mongoose.model("Item", new mongoose.Schema({ stock: { type: Number, min: 0 } }));
explainMongoose(mongoose);
await Item.init();
await Item.db.db.command({ collMod: "items", validator: { $jsonSchema: Item } });
await Item.create({ stock: 2 });
await takeThree(Item);
await mongoose.disconnect();

const client = explainValidation(await MongoClient.connect(MONGODB_URI));
const Part = z.object({ stock: z.int().min(0) });
const parts = await client.db(DATABASE).createCollection("parts", { validator: { $jsonSchema: Part } });
await parts.insertOne({ stock: 2 });
await takeThree(parts);
await client.close();
