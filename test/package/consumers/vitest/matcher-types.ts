import { matchers } from "mongo-why/testing";
import { expect } from "vitest";

expect.extend(matchers);

expect({}).toMatchValidator({ required: ["price"] });
expect({}).not.toMatchValidator({ required: ["price"] }, { values: "hide" });
expect(Promise.resolve()).toFailValidation({ path: "price" }) satisfies Promise<unknown>;
expect(Promise.resolve()).not.toFailValidation() satisfies Promise<unknown>;
// @ts-expect-error A path is a string.
expect(Promise.resolve()).toFailValidation({ path: 1 });
