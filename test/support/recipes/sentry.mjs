import { captureException, close } from "@sentry/node";
import { loadRecipe } from "./recipe.mjs";

const { shop } = await loadRecipe("integrations.md", "Sentry");
await shop.collection("users").insertMany(JSON.parse(process.env.FORM)).catch(captureException);
await close();
process.exit();
