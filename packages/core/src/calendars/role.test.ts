import { expect, test } from "vitest";
import { NO_ROLE, narrows, ROLES, strengthOf } from "./role.ts";

test("no role is the weakest, and one that we do not know is the strongest", () => {
  expect([null, undefined, NO_ROLE].map(strengthOf)).toEqual([-1, -1, -1]);
  expect([...ROLES, "delegate"].map(strengthOf)).toEqual([0, 1, 2, 3, 4, 5]);
});

test("only a change between known roles is known to reduce access", () => {
  expect(narrows("owner", "reader")).toBe(true);
  expect(narrows("delegate", "reader")).toBe(false);
  expect(narrows("owner", "delegate")).toBe(false);
});
