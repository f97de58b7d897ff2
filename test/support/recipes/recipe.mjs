// Runs a recipe as the manual prints it. The names that the manual takes as given are globals here.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { MongoClient } from "mongodb";

const address = new URL(process.env.MONGODB_URI);
address.pathname = process.env.DATABASE;
export const uri = address.href;
const client = new MongoClient(uri);
Object.assign(globalThis, { uri, client, db: client.db() });

/** The exports of the first TypeScript example under a heading of a page in docs/. */
export function loadRecipe(file, heading) {
  const page = readFileSync(new URL(`../../../docs/${file}`, import.meta.url), "utf8");
  const [, source] = /^```ts\n(.*?)^```/ms.exec(page.slice(page.indexOf(`# ${heading}\n`)));
  const filename = fileURLToPath(new URL("recipe.ts", import.meta.url));
  return createJiti(import.meta.url, { fsCache: false }).evalModule(source, { filename, async: true });
}

/** A form is one user or many. With `_id`, it changes a stored one. */
export function save(users, form) {
  if (Array.isArray(form)) return users.insertMany(form, { ordered: false });
  return form._id ? users.updateOne({ _id: form._id }, { $set: form }) : users.insertOne(form);
}
