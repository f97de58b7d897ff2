import express from "express";
import { loadRecipe, save } from "./recipe.mjs";

const { shop, userErrors } = await loadRecipe("field-errors.md", "Express");
const listener = express()
  .post("/users", express.json(), async ({ body }, response) =>
    response.json(await save(shop.collection("users"), body)),
  )
  .use(userErrors)
  .listen(0, "127.0.0.1", () => process.send(listener.address().port));
