import { vi } from "vitest";

/** The texts of our process warnings while `work` runs. */
export async function warningsDuring(work) {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  try {
    await work();
    return spy.mock.calls.filter(([, type]) => type === "MongoWhyWarning").map(([text]) => text);
  } finally {
    spy.mockRestore();
  }
}

/** For a schema of a value, which no document could keep: the warnings apart from those of lint that say so. */
export const lossesAmong = (warnings) =>
  warnings.filter(
    ({ keyword }) =>
      !/^(?:root-type|conflicting-types|closed-without-id|closed-all-of|contradictory-bounds|required-but-forbidden|enum-on-array)$/.test(
        keyword,
      ),
  );
