import * as fc from "fast-check";
import { expect, test } from "vitest";
import { globsSchema, matchesAny } from "./glob.ts";

test("a pattern matches as its regular expression would", () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
  const agrees = fc.property(text("a", "b", "*"), text("a", "b"), (pattern, id) => {
    expect(matchesAny([pattern], id)).toBe(new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(id));
  });
  return fc.assert(agrees, { seed: 1, numRuns: 5000 });
});

test("many stars end, and an overlong pattern is refused with the limit", () => {
  expect(matchesAny([`${"a*".repeat(100)}b`], "a".repeat(220))).toBe(false);
  expect(globsSchema.safeParse("*".repeat(1000)).success).toBe(true);
  expect(globsSchema.safeParse("*".repeat(1001)).error.issues[0].message).toContain(
    "at most 1,000 characters",
  );
});
