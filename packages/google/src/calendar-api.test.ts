import { expect, test } from "vitest";
import { testClock } from "#test/clock";
import { CEO, CFO, gate, manyRoles } from "#test/factories";
import * as servers from "#test/servers";
import { Auth } from "./auth/auth.ts";
import { readCredentials } from "./auth/credentials.ts";
import { CalendarApi } from "./calendar-api.ts";
import { findCulprit } from "./culprit.ts";

async function setUp(access = {}) {
  const google = await servers.google();
  const credentials = readCredentials(google.env.ACLWATCH_GOOGLE_CREDENTIALS);
  const clock = testClock();
  const api = new CalendarApi(new Auth({ credentials, origin: google.url, clock, ...access }));
  return { api, clock, google, list: (reader = CEO) => api.listRules(CEO, { reader }) };
}

test.each([
  ["rateLimitExceeded", "transient", 4],
  ["userRateLimitExceeded", "transient", 4],
  ["quotaExceeded", "transient", 4],
  ["backendError", "transient", 4],
  ["notFound", "denied", 3],
  ["forbidden", "denied", 2],
  ["notACalendarUser", "denied", 2],
  ["insufficientPermissions", "denied", 2],
  ["accessNotConfigured", "denied", 2],
  ["invalid", "denied", 2],
])("%s is %s, after %i tries", async (reason, kind, tries) => {
  const { google, list } = await setUp();
  google.faults.add({ method: "acl.list", error: reason, times: 99 });
  await expect(list()).rejects.toMatchObject({ kind, reason });
  expect(google.calls("acl.list")).toHaveLength(tries);
});

test("a token is reused, and replaced when Google no longer takes it", async () => {
  const { google, list } = await setUp();
  await list();
  await list();
  expect(google.calls("token")).toHaveLength(1);
  google.oauth.forgetTokens();
  expect((await list()).rules).toHaveLength(1);
  expect(google.calls("token")).toHaveLength(2);
});

test("`invalid` on a later page is a stale page token, and no refusal", async () => {
  const { google, list } = await setUp();
  google.share(CEO, manyRoles(300));
  google.faults.add({ method: "acl.list", page: 2, error: "invalid", times: 99 });
  await expect(list()).rejects.toMatchObject({ kind: "transient", reason: "invalid" });
});

test("a deleted user is that user's fault; missing delegation and a revoked key are ours", async () => {
  const { api, google } = await setUp();
  const culpritFor = (reader) => findCulprit(api, { reader }, [CFO]);
  expect([await culpritFor(CEO), await culpritFor("gone@example.com")]).toEqual(["calendar", "reader"]);
  google.oauth.forgetTokens();
  google.oauth.delegatedScopes = [];
  expect(await culpritFor(CEO)).toBe("credentials");
  google.oauth.revoked = true;
  expect(await culpritFor(CEO)).toBe("credentials");
});

test.each(["token", "acl.list"])(
  "a %s request that hangs is given up, for the queue to repeat",
  async (method) => {
    const { google, list } = await setUp({ timeout: 1000 });
    google.faults.add({ method, before: gate().hold });
    await expect(list()).rejects.toMatchObject({ kind: "transient", reason: "TimeoutError" });
    expect((await list()).rules).toHaveLength(1);
  },
);

test("a long Retry-After is not waited out in the function", async () => {
  const { google, list } = await setUp();
  google.faults.add({
    method: "acl.list",
    reply: () => new Response("", { status: 429, headers: { "retry-after": "20" } }),
  });
  await expect(list()).rejects.toMatchObject({ kind: "transient", retryAfter: 20_000 });
});
