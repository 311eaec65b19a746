import * as fc from "fast-check";
import { expect, test } from "vitest";
import { rule } from "#test/factories";
import { ROLES } from "../calendars/role.ts";
import { normalizeRules } from "../calendars/rule.ts";
import { diffRules } from "./change.ts";

const ids = fc.constantFrom(
  "default",
  "domain:a.example",
  "user:a@a.example",
  "user:A@A.example",
  "group:a@a.example",
  "user:b@b.example",
  "team:x",
);
const listing = fc.array(
  fc.tuple(ids, fc.constantFrom(...ROLES, "none", "future")).map(([id, role]) => rule(id, role)),
);
const snapshot = listing.map(normalizeRules);
const seeded = { seed: 20261220, numRuns: 1000 };

function apply(rules, differences) {
  const byId = new Map(rules.map((rule) => [rule.id, rule]));
  for (const { kind, ruleId, scope, before, after } of differences) {
    expect(byId.get(ruleId)?.role ?? null).toBe(before);
    expect(after).not.toBe(before);
    expect([kind === "granted", kind === "revoked"]).toEqual([before === null, after === null]);
    if (after === null) byId.delete(ruleId);
    else byId.set(ruleId, { id: ruleId, scope, role: after });
  }
  return normalizeRules([...byId.values()]);
}

test("applying a diff gives the next snapshot", async () => {
  const property = fc.property(snapshot, snapshot, (before, after) => {
    expect(apply(before, diffRules(before, after))).toEqual(after);
  });
  await fc.assert(property, seeded);
});

test("the order of a listing leaves no trace", async () => {
  const shuffled = listing.chain((rules) =>
    fc.tuple(fc.constant(rules), fc.shuffledSubarray(rules, { minLength: rules.length })),
  );
  const property = fc.property(shuffled, ([a, b]) => {
    expect(normalizeRules(a)).toEqual(normalizeRules(b));
  });
  await fc.assert(property, seeded);
});

test("of two spellings of one grantee, the stronger role counts", () => {
  expect(normalizeRules([rule("user:a@a.example", "reader"), rule("user:A@a.example", "owner")])).toEqual([
    rule("user:a@a.example", "owner"),
  ]);
});

test("an id that comes to name someone else is a grant and a revocation", () => {
  const moved = { ...rule("user:a@a.example"), scope: { type: "user", value: "b@b.example" } };
  expect(
    diffRules([rule("user:a@a.example")], [moved])
      .map(({ kind, scope }) => `${kind} ${scope.value}`)
      .sort(),
  ).toEqual(["granted b@b.example", "revoked a@a.example"]);
});
