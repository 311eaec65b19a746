import { expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "#core/time";
import { testClock } from "#test/clock";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

const NEWHIRE = "user:newhire@example.com";

/** A company of `count` more users, with one destination of each of the types. */
async function company(count, ...types) {
  const ids = Array.from({ length: count }, (_, index) => `u${index}@example.com`);
  const clock = testClock();
  const receivers = await Promise.all(types.map((type) => receiver(type, type, clock.now)));
  const rig = await startRig({
    clock,
    config: { calendars: [CEO, CFO, ...ids], alerts: receivers.map(({ destination }) => destination) },
    prepare: ({ workspace }) => ids.map((id) => workspace.addUser(id)),
  });
  /** Records a change, and leaves its alerts waiting. */
  const record = async (id, roles) => {
    await rig.push(id, roles);
    while (await rig.work("sync"));
  };
  const wait = async (time) => {
    rig.advance(time);
    await rig.redeliver();
  };
  return {
    rig,
    ids,
    record,
    wait,
    ...Object.fromEntries(types.map((type, index) => [type, receivers[index]])),
  };
}

const headlines = ({ accepted }) => accepted().map(({ body }) => JSON.parse(body).text);

test("behind a script's 100 grants, the critical alert goes first, and chat gets the rest as one message", async () => {
  const { rig, ids, record, slack, chat, teams, webhook } = await company(
    100,
    "slack",
    "chat",
    "teams",
    "webhook",
  );
  for (const id of ids) await record(id, { [NEWHIRE]: "reader" });
  await record(CEO, { default: "reader" });
  await rig.drain();

  for (const { requests } of [slack, chat, teams]) {
    expect(requests.map(({ body }) => body)).toEqual([
      expect.stringContaining("is now public"),
      expect.stringContaining("can now see event details on 100 calendars"),
    ]);
  }
  expect(slack.requests[1].at - slack.requests[0].at).toBeGreaterThanOrEqual(1000);
  expect(slack.requests[1].body).toContain("u0@example.com, u1@example.com, u2@example.com and 97 more.");
  expect(slack.requests[1].body).toMatch(
    /#\/changes\?since=[\d-]+&(amp;)?principal=user%3Anewhire%40example.com/,
  );

  expect(new Set(webhook.ids()).size).toBe(101);
  expect(webhook.requests).toHaveLength(101);

  const logged = (await rig.api.list("/v1/alerts")).filter(({ destination }) => destination === "slack");
  const foldedInto = {
    id: logged[1].foldedInto.id,
    summary: "newhire@example.com can now see event details on 100 calendars",
    alertCount: 100,
  };
  expect(logged).toMatchObject([
    { state: "delivered", foldedInto: null },
    ...Array(100).fill({ state: "delivered", foldedInto }),
  ]);
});

test("a webhook gets the more severe alert first, with its calendar's older alerts just before it", async () => {
  const { rig, ids, record, webhook } = await company(12, "webhook");
  for (const id of ids) await record(id, { [NEWHIRE]: "reader" });
  await record(CEO, { [OUTSIDER]: "freeBusyReader" });
  await record(CEO, { [OUTSIDER]: null });
  await record(CEO, { default: "reader" });
  await record(CEO, { default: null });
  // The queue's first job wakes one lane, which may be the other.
  await rig.purge("alert");
  await record(CEO, { [NEWHIRE]: "reader" });
  await rig.work("alert");
  const told = webhook.events().map(({ data }) => (data.calendarId === CEO ? data.version : "other"));
  expect(told.slice(0, 4)).toEqual([2, 3, 4, "other"]);
  expect(told.slice(-2)).toEqual([5, 6]);
  expect(webhook.events().filter(({ data }) => data.late)).toEqual([]);
});

test("a critical alert does not wait for a long backlog of its own calendar, which is then marked late", async () => {
  const { rig, record, webhook } = await company(0, "webhook");
  for (let index = 0; index < 12; index++) await record(CEO, { [`user:u${index}@example.com`]: "reader" });
  await record(CEO, { default: "reader" });
  await rig.drain();
  const [first, ...older] = webhook.events().map(({ data }) => data);
  expect(first).toMatchObject({ version: 14, severity: "critical" });
  expect(older.map(({ late }) => late)).toEqual(Array(12).fill(true));
  await rig.change(CEO, { default: null });
  expect(webhook.events().at(-1).data.late).toBeUndefined();
});

test("a folded message says which of its changes no longer hold", async () => {
  const { rig, record, slack } = await company(0, "slack");
  await record(CEO, { [OUTSIDER]: "reader" });
  await record(CEO, { [OUTSIDER]: null });
  await record(CFO, { [NEWHIRE]: "reader" });
  await rig.drain();
  expect(headlines(slack)).toEqual([expect.stringMatching(/No longer so: .*eve@rival.example/)]);
  expect(slack.requests[0].body).toContain("3 alerts in one");
});

test("lesser alerts leave five of Teams' 25 messages in five minutes to critical ones", async () => {
  const { rig, teams, wait } = await company(0, "teams");
  const share = async (id, index, role) => {
    // Far enough apart that each is a lone alert, and no flood.
    await wait(10.1 * SECOND);
    await rig.change(id, { [`user:u${index}@rival.example`]: role });
  };
  for (let index = 0; index < 21; index++) await share(CEO, index, "reader");
  expect(teams.requests).toHaveLength(20);
  for (let index = 21; index < 27; index++) await share(CFO, index, "owner");
  expect(teams.requests).toHaveLength(25);
  await wait(5 * MINUTE);
  expect(teams.requests.slice(25).map(({ body }) => /u\d+@rival/.exec(body)[0])).toEqual([
    "u26@rival",
    "u20@rival",
  ]);
});

test("a steady flood gets ever fewer messages, and a lone alert after it goes at once", async () => {
  const { rig, ids, slack, wait } = await company(40, "slack");
  for (const id of ids) {
    await rig.change(id, { [NEWHIRE]: "reader" });
    await wait(2 * SECOND);
  }
  await wait(2 * MINUTE);
  expect(await rig.api.list("/v1/alerts", { state: "pending" })).toEqual([]);
  expect(slack.requests.length).toBeLessThanOrEqual(8);
  await wait(MINUTE);
  await rig.change(CEO, { [NEWHIRE]: "reader" });
  expect(headlines(slack).at(-1)).toContain(CEO);
});

test.each([
  ["reading the outbox", { action: "query", match: /OUTBOX#/, fail: "before" }, 1],
  ["saving the pace", { action: "writeBatch", match: /"pace"/, fail: "after" }, 2],
  ["marking an alert", { action: "put", match: /"delivered"/, fail: "before" }, 2],
  ["clearing the outbox", { action: "writeBatch", match: /"remove"/, fail: "after" }, 1],
])("a crash in %s loses no folded alert, and leaves nothing behind", async (_, fault, messages) => {
  const { rig, ids, record, slack, wait } = await company(4, "slack");
  for (const id of ids) await record(id, { [NEWHIRE]: "reader" });
  rig.faults.push({ ...fault });
  await rig.drain();
  expect(rig.faults).toMatchObject([{ times: 0 }]);
  for (let round = 0; round < 2; round++) await wait(5 * SECOND);
  expect(headlines(slack)).toHaveLength(messages);
  expect(headlines(slack)[0]).toContain("on 4 calendars");
  expect((await rig.api.list("/v1/alerts")).map(({ state }) => state)).toEqual(Array(4).fill("delivered"));
  expect(await Array.fromAsync((await rig.store.outboxes.read("slack")).inLine())).toEqual([]);
});

test("a folded message that is refused is sent again whole", async () => {
  const { rig, ids, record, slack, wait } = await company(4, "slack");
  for (const id of ids) await record(id, { [NEWHIRE]: "reader" });
  slack.script.push(500);
  await rig.drain();
  await wait(5 * SECOND);
  expect(headlines(slack)).toEqual([expect.stringContaining("on 4 calendars")]);
});

test("an alert that has lost both its job and its place in the outbox is still delivered", async () => {
  const { rig, record, webhook } = await company(0, "webhook");
  rig.faults.push({ action: "writeBatch", match: /OUTBOX#/, reply: () => [] });
  await record(CEO, { default: "reader" });
  await rig.purge("alert");
  const [{ id }] = await rig.api.list("/v1/alerts");
  expect(webhook.ids()).toEqual([]);
  rig.advance(HOUR);
  await rig.tick();
  expect(webhook.ids()).toEqual([id]);
});

test("an overtaken alert says so, even after a crash that follows the newer one's delivery", async () => {
  const { rig, wait, webhook } = await company(0, "webhook");
  await rig.change(CEO, { default: "reader" });
  webhook.script.push(500);
  await rig.change(CEO, { default: null });
  rig.faults.push({
    action: "writeBatch",
    match: /OUTBOX#.*"remove"|"remove".*OUTBOX#/,
    fail: "before",
  });
  await rig.change(CEO, { default: "reader" });
  for (let round = 0; round < 2; round++) await wait(5 * SECOND);
  expect(rig.faults).toMatchObject([{ times: 0 }]);
  expect(webhook.events().map(({ data }) => [data.version, data.late])).toEqual([
    [2, undefined],
    [4, undefined],
    [3, true],
  ]);
});

test.each([
  [null, /^No longer so: cfo@example.com made this change/],
  ["reader", /^cfo@example.com made this change/],
])("when the rule has since become %s, the audit log's news reads %s", async (role, summary) => {
  const rig = await startRig({ config: { attribution: {} } });
  await rig.change(CEO, { default: "reader" }, CFO);
  rig.advance(2 * MINUTE);
  await rig.change(CEO, { default: role }, CFO);
  rig.advance(5 * MINUTE);
  await rig.tick();
  expect(rig.siem.events().find(({ type }) => type === "calendar.acl.attributed").data.summary).toMatch(
    summary,
  );
});
