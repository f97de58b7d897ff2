/** A validator for the tests that are about a situation, and not about a rule. */
export const STOCK = {
  $jsonSchema: { required: ["name"], properties: { qty: { bsonType: "int", minimum: 1, maximum: 10 } } },
};

/** Documents with these quantities, and `_id` counting from 1. */
export const stocked = (...quantities) => quantities.map((qty, index) => ({ _id: index + 1, name: "tea", qty }));

/** The `_id` and certainty of each failure. */
export const blamed = (error) =>
  (error.explanation ?? error).failures.map(({ documentId, certainty }) => [documentId, certainty]);
