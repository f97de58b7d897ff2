import mongodb from "mongodb";
import mongoose from "mongoose";
import older from "older";
import refusals from "./refusals.cjs";

const drivers = [mongoose.mongo, mongodb, older];
console.log(JSON.stringify([new Set(drivers).size, ...(await Promise.all(drivers.map(refusals)))]));
