import mongodb from "mongodb";
import refusals from "./refusals.cjs";

const told: string = await refusals(mongodb);
console.log(told);
