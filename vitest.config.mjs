import { defineConfig } from "vitest/config";

const SERVER = "test/support/global-setup.mjs";
const TARBALL = "test/package/global-setup.mjs";

const project = (name, globalSetup = [], overrides = {}) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    // Those tests belong to the consumer projects.
    exclude: ["test/package/consumers/**"],
    globalSetup,
    // Many tests use validators that are warned of.
    execArgv: ["--no-warnings"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    ...overrides,
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    reporters: ["minimal"],
    projects: [
      project("unit"),
      project("integration", [SERVER]),
      project("register", [SERVER], {
        include: ["test/integration/wrapper/{guest,no-harm,transparency}.test.ts"],
        setupFiles: ["test/support/by-register.ts"],
      }),
      project("package", [TARBALL, SERVER]),
      // `npm test` leaves these three to .ci/run.
      project("cluster", ["test/cluster/global-setup.mjs"]),
      project("releases", [TARBALL, SERVER]),
      project("mongoimport", [SERVER]),
    ],
  },
});
