import { defineConfig } from "vitest/config";
import { DEFAULT_SERIES, resolveVersion } from "./scripts/mongod/binary.mjs";

const { MONGODB_URI, MONGODB_VERSION } = process.env;
const names = MONGODB_URI || MONGODB_VERSION ? [MONGODB_VERSION || DEFAULT_SERIES[0]] : DEFAULT_SERIES;
const versions = [...new Set(await Promise.all(names.map(resolveVersion)))];
const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 };

const onServer = (name, version, folder) => ({
  test: {
    ...timeouts,
    name,
    include: [`test/${folder}/**/*.test.ts`],
    globalSetup: "test/support/global-setup.mjs",
    provide: { version },
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { ...timeouts, name: "unit", include: ["test/unit/**/*.test.ts"] } },
      ...versions.map((version) => onServer(MONGODB_URI ? "MONGODB_URI" : version, version, "integration")),
      {
        test: {
          ...timeouts,
          name: "package",
          // The test files further down belong to the consumer projects.
          include: ["test/package/*.test.ts"],
          globalSetup: ["test/package/global-setup.mjs", "test/support/global-setup.mjs"],
          provide: { version: versions[0] },
        },
      },
    ],
  },
});
