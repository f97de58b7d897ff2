import "reflect-metadata";
import { Body, Controller, Logger, Module, Post } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { getConnectionToken } from "@nestjs/mongoose";
import { explainMongoose } from "mongo-why/mongoose";
import mongoose from "mongoose";
import { loadRecipe } from "./recipe.mjs";

const { DatabaseModule } = await loadRecipe("field-errors.md", "NestJS");

class Users {
  save(form) {
    if (Array.isArray(form)) return User.insertMany(form, { ordered: false });
    return form._id ? User.updateOne({ _id: form._id }, form) : User.create(form);
  }

  /** A refusal that reaches Nest's own logger. */
  async seed(form) {
    await User.insertMany(form).catch((error) => Logger.error(error));
  }
}
class App {}

// JavaScript has no syntax for these decorators.
for (const [method, path] of [
  ["save", "users"],
  ["seed", "seed"],
]) {
  Post(path)(Users.prototype, method, Object.getOwnPropertyDescriptor(Users.prototype, method));
  Body()(Users.prototype, method, 0);
}
Controller()(Users);
Module({ imports: [DatabaseModule], controllers: [Users] })(App);

const app = await NestFactory.create(App);
const fields = {
  _id: { type: Object, default: () => new mongoose.Types.ObjectId() },
  email: String,
  age: Number,
  password: String,
};
const connection = app.get(getConnectionToken());
if (process.argv[2] === "scrub") explainMongoose(connection, { scrub: true });
const User = connection.model("User", new mongoose.Schema(fields));
await app.listen(0, "127.0.0.1");
process.send(app.getHttpServer().address().port);
