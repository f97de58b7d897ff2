import { expect, test, vi } from "vitest";
import { nearestBuild } from "../../scripts/mongod/binary.mjs";

test("where MongoDB has no build of a version, the nearest is used and named", async () => {
  const said = vi.spyOn(console, "error").mockImplementation(() => {});
  const debian = { platform: "linux", arch: "arm64", os: { os: "linux", dist: "debian", release: "12" } };
  expect([await nearestBuild("7.0.14", debian), said.mock.calls]).toEqual(["7.0.14", []]);
  expect(await nearestBuild("6.0.27", debian)).toBe("7.0.3");
  expect(said).toHaveBeenCalledWith(expect.stringMatching(/no build of 6.0.27.*7.0.3 is used/));
});
