/**
 * Only a positive sign counts, as many deployments leave NODE_ENV unset or name it otherwise. `node --test` sets no
 * NODE_ENV, so its own variable is a sign too, unless the tests are run as production.
 */
export function isInDevelopment(): boolean {
  const mode = process.env.NODE_ENV;
  if (mode === "development" || mode === "test") return true;
  return mode !== "production" && Boolean(process.env.NODE_TEST_CONTEXT);
}

/** The default of `values` for the command line, whose user holds the data, and for mongo-schemer's wording. */
export const showUnlessProduction = (): "show" | "hide" => (process.env.NODE_ENV === "production" ? "hide" : "show");
