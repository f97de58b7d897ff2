// These files are no part of Ajv's public interface. So only this folder imports Ajv, the version range is one minor
// release, and test/unit/check/ajv-internals.test.ts holds each behaviour that we rely on.

type Core = typeof import("ajv/dist/core.js");
type Names = typeof import("ajv/dist/compile/names.js");

function load() {
  const core: Core = require("ajv/dist/core.js");
  return { Ajv: core.default, js: core._ };
}

let loaded: ReturnType<typeof load> | undefined;

/** Loads Ajv on first use, so that a program whose writes succeed never pays for it. */
export function loadAjv(): ReturnType<typeof load> {
  loaded ??= load();
  return loaded;
}

/** A `require` as ajv-errors has it, if that finds another copy of Ajv than ours. */
function requireOfOtherCopy(): NodeJS.Require | undefined {
  try {
    const theirs: NodeJS.Require = require("node:module").createRequire(require.resolve("ajv-errors"));
    return theirs.resolve("ajv") === require.resolve("ajv") ? undefined : theirs;
  } catch {
    // A bundle has no files to resolve.
    return undefined;
  }
}

/**
 * ajv-errors with the Ajv that it loads itself, since it writes broken code into any other. That is not ours where an
 * application has both packages, with Ajv in a release outside our range.
 */
export function loadAjvErrors() {
  const theirs = requireOfOtherCopy();
  const core: Core = theirs ? theirs("ajv/dist/core.js") : require("ajv/dist/core.js");
  const names: Names = theirs ? theirs("ajv/dist/compile/names.js") : require("ajv/dist/compile/names.js");
  /** Teaches an instance the keyword `errorMessage`. */
  const addErrorMessages: (ajv: object) => void = theirs ? theirs("ajv-errors") : require("ajv-errors");
  return { Ajv: core.default, js: core._, names: names.default, addErrorMessages };
}
