import type { Document } from "mongodb";
import type { Steps } from "../../../mongo/bson/fields.js";
import { canHoldStep, getChild, isPositional } from "../update.js";
import { type Modify, reject } from "./operator.js";

function sourceValue(document: Document, steps: Steps, label: string): unknown {
  let value: unknown = document;
  let isInArray = false;
  for (const step of steps) {
    if (!canHoldStep(value, step)) reject(label, "leads through a value that has no such field");
    isInArray ||= Array.isArray(value);
    value = getChild(value, step);
    if (value === undefined) return undefined;
  }
  return isInArray ? reject(label, "cannot move a field out of an array") : value;
}

/** What `$rename` does at its destination. At its source it is an `$unset`. */
export function renameInto(source: Steps, destination: Steps, label: string): Modify {
  if ([...source, ...destination].some(isPositional)) reject(label, "takes no positional path");
  return (current, { original }) => {
    const value = sourceValue(original, source, label);
    if (value === undefined) return current;
    let parent: unknown = original;
    for (const step of destination) {
      if (Array.isArray(parent)) reject(label, "cannot move a field into an array");
      parent = getChild(parent, step);
    }
    return value;
  };
}
