import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  type AuditResult,
  auditCollection,
  createValidator,
  type Explanation,
  explainError,
  explainValidation,
  isValidationError,
  previewWrite,
} from "mongo-why";
import { explainSchemaErrors } from "mongo-why/schemer";
import type { Collection, Db, MongoClient } from "mongodb";
import { model, Schema } from "mongoose";
import { expectTypeOf } from "vitest";

interface Order {
  _id: number;
  price: number;
}
declare const client: MongoClient;
declare const db: Db;
declare const orders: Collection<Order>;
declare const error: unknown;

/** Stricter than assignability both ways: `any` is the same as nothing else. */
type Same<Left, Right> =
  (<Probe>() => Probe extends Left ? 1 : 2) extends <Probe>() => Probe extends Right ? 1 : 2 ? true : false;
const wrapped = { client: explainValidation(client), db: explainValidation(db), orders: explainValidation(orders) };
true satisfies Same<typeof wrapped.client, MongoClient>;
true satisfies Same<typeof wrapped.db, Db>;
true satisfies Same<typeof wrapped.orders, Collection<Order>>;
// @ts-expect-error A price is a number.
wrapped.orders.insertOne({ _id: 1, price: "5" });
// @ts-expect-error Only the driver's handles can be wrapped.
explainValidation({});

expectTypeOf(
  await previewWrite(orders, { insertOne: { document: { _id: 1, price: 5 } } }),
).toEqualTypeOf<Explanation>();
// @ts-expect-error A price is a number.
previewWrite(orders, { insertOne: { document: { _id: 1, price: "5" } } });
expectTypeOf(await auditCollection(orders)).toEqualTypeOf<AuditResult>();
expectTypeOf(await explainError(error, { collection: orders })).toEqualTypeOf<Explanation | undefined>();
if (isValidationError(error)) expectTypeOf(error.explanation).toEqualTypeOf<Explanation>();

createValidator({ required: ["price"] }) satisfies StandardSchemaV1;
explainSchemaErrors(db) satisfies Db;

if (isValidationError(error)) {
  expectTypeOf(error.code === 121).toBeBoolean();
  expectTypeOf(error.errInfo?.failingDocumentId).not.toBeNever();
  expectTypeOf(error.writeErrors?.map(({ index }) => index)).toEqualTypeOf<number[] | undefined>();
}
explainValidation(db, { onError: (_, { code, errInfo, writeErrors }) => [code, errInfo, writeErrors?.length] });

// Mongoose 8 has a copy of driver 6, whose classes are not those of our peer.
const { collection } = model("Order", new Schema({ price: Number }));
expectTypeOf(await auditCollection(collection)).toEqualTypeOf<AuditResult>();
expectTypeOf(await previewWrite(collection, { insertOne: { document: { price: 5 } } })).toEqualTypeOf<Explanation>();
