minimum: 1
