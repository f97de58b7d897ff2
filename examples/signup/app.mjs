import express from "express";
import { applyValidators, explainValidation, fieldErrors } from "mongo-why";
import { validators } from "./validators.mjs";
import { LANGUAGES, translate } from "./words.mjs";

/** What the user fills in. A broken rule anywhere else, such as `createdAt`, is our own fault. */
const FORM_FIELDS = ["email", "name", "age", "plan"];

/** Every replica runs this as it starts. With `keepNewer`, an old replica leaves a newer validator alone. */
export async function prepareDatabase(db) {
  const plans = await applyValidators(db, validators, { history: true, keepNewer: true });
  if (plans.some(({ outcome }) => outcome === "refused")) throw new Error("a validator was held back");
  await db.collection("users").createIndex({ email: 1 }, { unique: true });
}

export function createApp(db) {
  const users = explainValidation(db, { validators }).collection("users");
  const app = express();

  app.post("/users", express.json(), async (request, response) => {
    const { email, name, age, plan } = request.body ?? {};
    const { insertedId } = await users.insertOne({ email, name, age, plan, createdAt: new Date() });
    response.status(201).json({ id: insertedId });
  });

  app.use((error, request, response, next) => {
    const errors = fieldErrors(error, { fields: FORM_FIELDS });
    if (!errors) return next(error);
    const language = request.acceptsLanguages(LANGUAGES) || "en";
    response.status(422).json(Object.fromEntries(errors.map((one) => [one.path, translate(one, language)])));
  });

  return app;
}
