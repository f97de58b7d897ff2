import { useMongod } from "../../scripts/mongod/start.mjs";

export default async function setup(project) {
  const { uri, stop } = await useMongod();
  project.provide("uri", uri);
  return stop;
}
