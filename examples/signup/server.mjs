import { MongoClient } from "mongodb";
import { createApp, prepareDatabase } from "./app.mjs";

const { MONGODB_URI = "mongodb://127.0.0.1", DATABASE = "signup", PORT = "3000" } = process.env;

const db = new MongoClient(MONGODB_URI).db(DATABASE);
await prepareDatabase(db);

const server = createApp(db).listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`http://127.0.0.1:${server.address().port}`);
});
