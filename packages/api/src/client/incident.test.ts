import { expect, test } from "vitest";
import { Api } from "./api.ts";
import { investigate } from "./incident.ts";

const VICTIM = "ann@example.com";
const GUEST = "eve@rival.example";

const change = (id, email, grantee, before, after) => ({
  id,
  type: "rule.changed",
  at: `2027-01-0${id}T00:00:00.000Z`,
  calendarId: "team@example.com",
  actor: { email },
  scope: { type: "user", value: grantee },
  before,
  after,
});

test.each([
  [null, "reader", true],
  ["reader", "owner", true],
  ["owner", "delegate", true],
  ["delegate", "reader", true],
  ["delegate", "steward", true],
  ["owner", "reader", false],
  ["delegate", null, false],
])("a change from %s to %s may let its grantee in: %s", async (before, after, mayLetIn) => {
  const first = change("1", VICTIM, GUEST, before, after);
  const second = change("2", GUEST, "mal@rival.example", null, "reader");
  const api = new Api(async ({ path, query }) => {
    const events = query.actor ? [first] : [second, first];
    return { items: path === "/v1/events" ? events : [], warnings: [] };
  });
  const { related } = await investigate(api, VICTIM, "2027-01-01");
  expect(related.map((event) => event.related)).toEqual(
    mayLetIn ? [`${GUEST} had been let in by ${VICTIM}`] : [],
  );
});
