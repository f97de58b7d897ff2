// These files are no part of Ajv's public interface. So only this folder imports Ajv, the version range is one minor
// release, and test/unit/check/ajv-internals.test.ts holds each behaviour that we rely on.

type Core = typeof import("ajv/dist/core.js");

function load() {
  const core: Core = require("ajv/dist/core.js");
  const names: typeof import("ajv/dist/compile/names.js") = require("ajv/dist/compile/names.js");
  const util: typeof import("ajv/dist/compile/util.js") = require("ajv/dist/compile/util.js");
  return {
    Ajv: core.default,
    js: core._,
    /** Teaches an instance the keyword `errorMessage`. */
    addErrorMessages: (ajv: object): void => require("ajv-errors")(ajv),
    names: names.default,
    StepType: util.Type,
  };
}

let loaded: ReturnType<typeof load> | undefined;

/** Loads Ajv on first use, so that a program whose writes succeed never pays for it. */
export function loadAjv(): ReturnType<typeof load> {
  loaded ??= load();
  return loaded;
}
