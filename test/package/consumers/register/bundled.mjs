import "mongo-why/register";
import { MongoClient } from "mongodb";
import refusals from "./refusals.cjs";

console.log(await refusals({ MongoClient }));
