import { loadRecipe, save } from "./recipe.mjs";

const { app } = await loadRecipe("field-errors.md", "Fastify");
app.post("/users", ({ body }) => save(app.mongo.db.collection("users"), body));
await app.listen({ port: 0, host: "127.0.0.1" });
process.send(app.server.address().port);
