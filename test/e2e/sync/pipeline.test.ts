import { SQS } from "@aws-sdk/client-sqs";
import { expect, test } from "vitest";
import { ADMIN, CEO, CFO, gate, manyRoles, OUTSIDER, rolesOf } from "#test/factories";
import { startWorld } from "#test/world";

test("a grant, a change and a revocation each become a version and a signed alert", async () => {
  const { api, change, siem } = await startWorld();
  const granted = await change(CEO, { [OUTSIDER]: "reader" });
  await change(CEO, { [OUTSIDER]: "writer" });
  await change(CEO, { [OUTSIDER]: null });

  const versions = await api.versions(CEO);
  const scope = { type: "user", value: "eve@rival.example" };
  const common = { ruleId: OUTSIDER, scope, actor: null };
  expect(versions.map(({ changes }) => changes)).toEqual([
    [{ ...common, kind: "revoked", before: "writer", after: null, severity: "info", policy: null }],
    [
      {
        ...common,
        kind: "changed",
        before: "reader",
        after: "writer",
        severity: "critical",
        policy: "external-write",
      },
    ],
    [
      {
        ...common,
        kind: "granted",
        before: null,
        after: "reader",
        severity: "high",
        policy: "external-details",
      },
    ],
    [],
  ]);
  expect(versions.map(({ version, trigger }) => `${version} ${trigger}`)).toEqual([
    "4 push",
    "3 push",
    "2 push",
    "1 baseline",
  ]);
  expect(versions.map(({ previousHash }) => previousHash)).toEqual([
    ...versions.slice(1).map(({ hash }) => hash),
    null,
  ]);
  expect(granted).toMatchObject({
    type: "calendar.acl.changed",
    timestamp: versions[2].observedAt,
    data: { calendarId: CEO, version: 2, severity: "high", changeCount: 1, changes: versions[2].changes },
  });
  expect(new Set(siem.ids()).size).toBe(3);
});

test.each([251, 6000])(
  "a calendar with %i rules is stored whole, and one change is one change",
  async (count) => {
    const { api, change, google } = await startWorld({
      prepare: (google) => google.share(CEO, manyRoles(count - 1)),
    });
    expect((await api.acl(CEO)).rules).toHaveLength(count);

    const last = Object.keys(google.roles(CEO)).at(-1);
    const { data } = await change(CEO, { [last]: "writer" });
    expect(data.changes).toMatchObject([{ kind: "changed", ruleId: last }]);
    expect(rolesOf((await api.acl(CEO)).rules)).toEqual(google.roles(CEO));
  },
);

test("a snapshot and diff beyond 400 KB come back whole, and the alert fits 20 kB, worst first", async () => {
  const { api, change, google, siem } = await startWorld();
  const { data } = await change(CEO, {
    ...manyRoles(5998, { randomLength: 150 }),
    "user:zed@rival.example": "owner",
  });

  expect(data).toMatchObject({ changeCount: 5999, severity: "critical" });
  expect(data.changes[0].ruleId).toBe("user:zed@rival.example");
  expect(Buffer.byteLength(siem.requests[0].body)).toBeLessThanOrEqual(20_000);
  expect(Buffer.byteLength(siem.requests[0].body)).toBeGreaterThan(16_000);
  expect(rolesOf((await api.acl(CEO)).rules)).toEqual(google.roles(CEO));
  expect((await api.versions(CEO))[0].changes).toHaveLength(5999);
});

test("ids with #, % and +, and one too long for an SQS group, work from end to end", async () => {
  const ids = [
    "en.usa#holiday@group.v.calendar.google.com",
    "a%23b%@group.calendar.google.com",
    "a+b/c?d@group.calendar.google.com",
  ];
  ids.push(`${"x".repeat(194)}@group.calendar.google.com`);
  const prepare = ({ workspace }) => ids.map((id) => workspace.addCalendar(id));
  const { api, change } = await startWorld({ config: { calendars: [] }, prepare });
  for (const id of ids) {
    expect((await api.watch(id)).body).toMatchObject({ id, state: "pending" });
    await expect.poll(() => api.calendar(id)).toMatchObject({ id, state: "watching" });
    expect((await change(id, { default: "reader" })).data).toMatchObject({
      calendarId: id,
      severity: "critical",
    });
    expect((await api.acl(id)).rules[0]).toEqual({
      id: "default",
      scope: { type: "default" },
      role: "reader",
    });
  }
});

test("a role that we do not know is kept as it is, and is high", async () => {
  const { change } = await startWorld();
  const { data } = await change(CEO, { [`user:${CFO}`]: "superEditor" });
  expect(data.changes).toMatchObject([{ after: "superEditor", severity: "high", policy: "unknown-role" }]);
});

test("a sync that arrives before the watch is answered is accepted", async () => {
  const prepare = ({ channels }) => Object.assign(channels, { earlySync: true });
  const { api, google } = await startWorld({ prepare });
  expect(google.channels.pushes).toMatchObject([{ state: "sync", status: 204 }]);
  expect(await api.calendar(CEO)).toMatchObject({ state: "watching", version: 1, error: null });
});

test("100 pushes at once cost at most 5 listings, and end on the true state", async () => {
  const { api, aws, google, stack } = await startWorld();
  google.faults.latency = 300;
  const before = google.calls("acl.list").length;
  for (let index = 0; index < 100; index++) google.share(CEO, { [`user:u${index}@example.com`]: "reader" });
  await expect.poll(() => google.channels.pushes.filter(({ status }) => status === 204)).toHaveLength(101);
  await expect.poll(() => syncBacklog(stack, aws)).toBe(0);

  expect(rolesOf((await api.acl(CEO)).rules)).toEqual(google.roles(CEO));
  expect(google.calls("acl.list").length - before).toBeLessThanOrEqual(5);
});

test("a push is served while every recheck worker is stuck in bulk work", async () => {
  const { api, change, google } = await startWorld();
  const ids = Array.from({ length: 60 }, (_, index) => `c${index}@group.calendar.google.com`);
  const stuck = gate();
  for (const id of ids) {
    google.workspace.addCalendar(id);
    google.faults.add({ method: "acl.list", calendarId: id, times: 9, before: stuck.hold });
    await api.watch(id);
  }
  await expect.poll(() => google.calls("acl.watch")).toHaveLength(61);
  await stuck.reached;

  expect((await change(CEO, { default: "reader" })).data.calendarId).toBe(CEO);
  expect((await api.list("/v1/calendars")).filter(({ state }) => state === "pending")).toHaveLength(60);
  stuck.release();
});

test("throttling is retried by itself, and never counts as lost access", async () => {
  const { api, change, google, log } = await startWorld();
  google.faults.add({ method: "acl.list", error: "userRateLimitExceeded", times: 3 });
  google.faults.add({ method: "acl.list", error: "backendError", times: 2 });
  expect((await change(CEO, { default: "reader" })).data.version).toBe(2);
  expect(await api.calendar(CEO)).toMatchObject({ state: "watching", error: null });
  expect(log.lines.map(({ message }) => message)).not.toContain("The calendar is unreadable");
});

test("with delegation, a user's calendar is read as that user, and others as `as` or the administrator", async () => {
  const team = "team@group.calendar.google.com";
  const room = "room@resource.calendar.google.com";
  const prepare = ({ workspace }) => [
    workspace.addCalendar(team, { [`user:${CFO}`]: "owner" }),
    workspace.addCalendar(room),
  ];
  const { google } = await startWorld({
    config: { people: false, calendars: [CEO, { id: team, as: CFO }, room] },
    prepare,
  });
  expect([CEO, team, room].map((id) => google.calls("acl.list", id)[0].caller)).toEqual([CEO, CFO, ADMIN]);
  expect(new Set(google.calls("acl.list").map(({ query }) => query.quotaUser)).size).toBe(3);
  expect([...google.oauth.requestedScopes]).toEqual(["calendar.acls.readonly"]);
});

test("without delegation, it reads what is shared with the service account, which is no outsider", async () => {
  const prepare = (google) => google.share(CEO, { [`user:${google.oauth.email}`]: "writer" });
  const { api, change, google } = await startWorld({
    config: { google: {}, calendars: [CEO, CFO] },
    prepare,
  });
  expect(await api.calendar(CFO)).toMatchObject({
    state: "unreadable",
    error: expect.stringContaining("notFound"),
  });
  expect((await change(CEO, { [`user:${google.oauth.email}`]: "owner" })).data.severity).toBe("info");
  expect(google.calls("acl.list", CEO)[0].caller).toBe(google.oauth.email);
});

async function syncBacklog(stack, aws) {
  if (!aws) return stack.runtime.queues.depths().find(({ queue }) => queue === "sync").waiting;
  const sqs = new SQS({ ...aws.sqs, useQueueUrlAsEndpoint: false });
  const { QueueUrl } = await sqs.getQueueUrl({ QueueName: "aclwatch-sync.fifo" });
  const { Attributes } = await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ["All"] });
  return (
    Number(Attributes.ApproximateNumberOfMessages) + Number(Attributes.ApproximateNumberOfMessagesNotVisible)
  );
}
