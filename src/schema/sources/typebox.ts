import type { Document } from "mongodb";
import { isWrittenForPcre } from "../ecmascript/pattern.js";
import { mapChildren } from "../positions.js";
import { withLeastUnits } from "./parts.js";
import { withNamePatterns, withPattern } from "./patterns.js";

// TypeBox gives JSON Schema, which the server often takes as it is, and then reads otherwise.

/** Up to 0.34, which has this mark, TypeBox counts an emoji as two characters, in lengths and in patterns. */
const OLD_KIND = Symbol.for("TypeBox.Kind");

export const isTypeBox = (given: Document): boolean => OLD_KIND in given || "~kind" in given;

export function fromTypeBox(root: Document): Document {
  const countsUnits = OLD_KIND in root;
  const flags = countsUnits ? "" : "u";
  function read(given: Document): Document {
    const schema = withNamePatterns(mapChildren(given, read), flags);
    const { pattern, minLength, errorMessage } = schema;
    const messages: Document = typeof errorMessage === "string" ? { _: errorMessage } : (errorMessage ?? {});
    let result = schema;
    if (typeof pattern === "string") {
      const { pattern: _pattern, ...rest } = result;
      result = isWrittenForPcre(pattern) ? schema : withPattern(rest, { source: pattern, flags }, messages.pattern);
    }
    if (countsUnits && minLength > 1) {
      const { minLength: _minLength, ...rest } = result;
      result = withLeastUnits(rest, minLength, messages.minLength ?? messages._);
    }
    return result;
  }
  return read(root);
}
