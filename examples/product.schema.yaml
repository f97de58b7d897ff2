type: object
required: [name, price, stock]
properties:
  name: { type: string }
  price: { type: number, exclusiveMinimum: 0 }
  stock: { type: integer, minimum: 0 }
  tags: { type: array, items: { type: string } }
