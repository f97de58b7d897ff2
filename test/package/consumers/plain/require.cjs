require("./writes.cjs")({ ...require("mongo-why"), ...require("mongo-why/schemer"), ...require("mongo-why/testing") });
