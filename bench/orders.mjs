// The data of every benchmark: orders with 3 lines, or 3 times `scale`. The schema is valid for Ajv as it stands.

export const schema = {
  type: "object",
  required: ["number", "status", "customer", "lines"],
  properties: {
    number: { type: "number", minimum: 1 },
    status: { enum: ["placed", "shipped", "delivered"] },
    customer: {
      type: "object",
      required: ["name", "email"],
      additionalProperties: false,
      properties: {
        name: { type: "string", minLength: 1, maxLength: 80 },
        email: { type: "string", pattern: "^[^@ ]+@[^@ ]+$" },
      },
    },
    lines: {
      type: "array",
      minItems: 1,
      items: {
        type: "object",
        required: ["sku", "qty", "price"],
        properties: { sku: { type: "string" }, qty: { type: "number", minimum: 1 }, price: { type: "number" } },
      },
    },
  },
};

export const validator = { $jsonSchema: schema };

export function order(number, scale = 1) {
  return {
    number,
    status: "placed",
    customer: { name: `Customer ${number}`, email: `c${number}@example.org` },
    lines: Array.from({ length: 3 * scale }, (_, line) => ({ sku: `sku-${line}`, qty: 1 + line, price: 4.25 })),
  };
}

export function badOrder(number, scale = 1) {
  const document = order(number, scale);
  document.lines[1].qty = 0;
  return document;
}

const FAULTS = [
  (document) => delete document.customer,
  (document) => Object.assign(document.lines[1], { qty: "3" }),
  (document) => Object.assign(document, { status: "shiped" }),
  (document) => Object.assign(document.customer, { nickname: "C" }),
  (document) => Object.assign(document.customer, { email: "none" }),
];

/** By its number: a missing field, a wrong type, a misspelt value, an extra field or a text that misses a pattern. */
export function variedBadOrder(number, scale = 1) {
  const document = order(number, scale);
  FAULTS[number % FAULTS.length](document);
  return document;
}
