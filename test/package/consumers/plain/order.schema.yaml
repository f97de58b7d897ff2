required: [price]
properties:
  price: { $ref: "#/definitions/money" }
definitions:
  money: { type: number, minimum: 0 }
