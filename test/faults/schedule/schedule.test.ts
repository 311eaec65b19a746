import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "#core/time";
import { cliAt } from "#test/cli";
import { ADMIN, CEO, CFO, gate } from "#test/factories";
import { startRig } from "#test/rig";

function company(size) {
  const calendars = Array.from({ length: size }, (_, index) => `c${index}@group.calendar.google.com`);
  return {
    config: { calendars },
    prepare: ({ workspace }) => calendars.map((id) => workspace.addCalendar(id)),
  };
}

test("a dropped push is caught by the recheck", async () => {
  const rig = await startRig();
  rig.google.channels.drop = 1;
  rig.google.share(CEO, { default: "reader" });
  rig.advance(6 * HOUR);
  await rig.tick();
  expect((await rig.api.versions(CEO))[0]).toMatchObject({ version: 2, trigger: "recheck" });
  expect(rig.siem.events()).toHaveLength(1);
  expect(rig.log.counts.RechecksOverdue).toBeUndefined();
  expect(rig.log.counts.PushesMissed).toBe(1);
});

test("a tick with nothing due reads no calendar and writes nothing", async () => {
  const rig = await startRig({ config: { schedule: { recheck: "300d" } } });
  rig.calls.length = 0;
  await rig.tick();
  expect(
    new Set(
      rig.calls.map(
        ({ action, input }) => `${action} ${input.query?.index ?? input.query?.partition ?? input.key.pk}`,
      ),
    ),
  ).toEqual(
    new Set([
      "get PROGRESS",
      "get HEALTH#service",
      "get REBUILD#derived",
      "get RETENTION#periods",
      "query due",
      "query UNTOLD",
    ]),
  );
});

test("a tick stops before its deadline, and the next goes on", async () => {
  const rig = await startRig(company(40));
  rig.advance(6 * DAY);
  rig.google.faults.add({ method: "acl.watch", after: () => rig.elapse(500) });
  await rig.invoke("renew", {}, 10_500);
  expect(rig.google.calls("acl.watch").length).toBeLessThan(80);
  await rig.tick();
  expect(rig.google.calls("acl.watch")).toHaveLength(80);
});

test("a calendar that hangs holds no other back", async () => {
  const rig = await startRig({ ...company(30), settle: false });
  const hung = gate();
  rig.google.faults.add({ method: "acl.watch", before: hung.hold });
  const tick = rig.invoke("renew");
  await expect.poll(() => rig.google.channels.opened.size).toBe(29);
  hung.release();
  await tick;
});

test("a config of more calendars than one step holds is watched whole, though a tick fails halfway", async () => {
  const rig = await startRig({ ...company(230), settle: false });
  rig.faults.push({ action: "put", match: /c215@/, fail: "before" });
  await expect(rig.invoke("renew")).rejects.toThrow("1 failure");
  rig.advance(MINUTE);
  await rig.tick();
  expect((await rig.api.list("/v1/calendars")).filter(({ state }) => state === "watching")).toHaveLength(230);
});

test("a late listing is counted as overdue", async () => {
  const rig = await startRig();
  rig.advance(7 * HOUR);
  await rig.tick();
  expect(rig.log.counts.RechecksOverdue).toBe(1);
});

test("a calendar that leaves the config stops, and resumes its history when it returns", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  rig.deploy({ calendars: [CEO] });
  await rig.tick();
  expect(await rig.api.calendar(CFO)).toMatchObject({ state: "stopped", version: 1 });
  expect(rig.google.channels.live(CFO)).toEqual([]);

  rig.google.share(CFO, { default: "reader" });
  rig.deploy({ calendars: [CEO, CFO] });
  await rig.tick();
  expect(await rig.api.calendar(CFO)).toMatchObject({ state: "watching", version: 2 });
});

test("what was watched or unwatched by hand stays so through a deploy", async () => {
  const rig = await startRig();
  await rig.api.unwatch(CEO);
  await rig.api.watch(CFO, { as: ADMIN });
  rig.deploy({ calendars: [CEO, CFO] });
  rig.advance(MINUTE);
  await rig.tick();
  expect(await rig.api.list("/v1/calendars")).toMatchObject([
    { id: CEO, state: "stopped" },
    { id: CFO, state: "watching", as: ADMIN },
  ]);
});

test("a polled calendar is polled as before once its trouble ends", async () => {
  const rig = await startRig({ settle: false });
  rig.deploy({}, { ACLWATCH_WEBHOOK_URL: undefined });
  await rig.tick();
  rig.google.refuse(CEO);
  for (let round = 0; round < 3; round++) {
    if (round === 2) rig.google.faults.clear();
    rig.advance(2 * HOUR);
    await rig.tick();
  }
  rig.google.share(CEO, { default: "reader" });
  rig.advance(MINUTE);
  await rig.tick();
  expect(await rig.api.calendar(CEO)).toMatchObject({ state: "polling", version: 2 });
});

test("a record that cannot be opened fails the tick, and stops no other calendar", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const item = await rig.table.get({ pk: `CALENDAR#${CFO}`, sk: "CALENDAR" });
  await rig.table.put({ ...item, format: 2, dueAt: 0 });
  rig.advance(6 * DAY);
  await expect(rig.tick()).rejects.toThrow("format 2");
  expect(rig.google.calls("acl.watch", CEO)).toHaveLength(2);
});

test("polling that would pass the day's quota is stretched, and status says so", async () => {
  const rig = await startRig({ ...company(3), settle: false });
  rig.deploy({ google: { admin: ADMIN, requestsPerDay: 1000 } }, { ACLWATCH_WEBHOOK_URL: undefined });
  const callsIn = async (minutes) => {
    const before = rig.google.calls("acl.list").length;
    for (let minute = 0; minute < minutes; minute++) {
      rig.advance(MINUTE);
      await rig.tick();
    }
    return rig.google.calls("acl.list").length - before;
  };
  await callsIn(7);
  expect(await callsIn(15)).toBe(9);
  expect(rig.log.counts.RechecksOverdue).toBeUndefined();
  expect((await cliAt(rig.url)("status", "--summary")).stdout).toContain(
    "stretched to at least 5 minutes apart",
  );
});

test("a recheck that is stretched is not overdue", async () => {
  const rig = await startRig({ ...company(15), settle: false });
  rig.deploy({ google: { admin: ADMIN, requestsPerDay: 1000 }, schedule: { recheck: "2m" } });
  for (let round = 0; round < 12; round++) {
    await rig.tick();
    rig.advance(5 * MINUTE);
  }
  expect((await rig.api.get("/v1/overview")).stretchedTo).toBe(24 * 60);
  expect((await rig.api.get("/v1/changes")).warnings).toEqual([]);
});

test("a new calendar whose every listing fails becomes overdue, and does not stay pending in silence", async () => {
  const rig = await startRig();
  const reply = () => new Response("<html>", { status: 403, headers: { "retry-after": "60" } });
  rig.google.faults.add({ method: "acl.list", calendarId: CFO, reply, times: 999 });
  await rig.api.watch(CFO);
  for (let round = 0; round < 3; round++) {
    await rig.tick();
    await rig.redeliver();
    rig.advance(HOUR);
  }
  expect((await rig.api.get("/v1/findings")).blind).toBe(true);
  expect(rig.log.counts.RechecksOverdue).toBeGreaterThan(0);
});

test("rechecks are queued ten at a time, and stay due if SQS refuses one of them", async () => {
  const calendars = Array.from({ length: 25 }, (_, index) => `u${index}@example.com`);
  const prepare = ({ workspace }) => calendars.map((id) => workspace.addUser(id));
  const rig = await startRig({ config: { calendars }, prepare, engine: "aws" });
  const listed = () => new Set(rig.google.calls("acl.list").map(({ calendarId }) => calendarId)).size;
  rig.advance(6 * HOUR);
  for (const calls of [rig.calls, rig.google.faults.calls]) calls.length = 0;
  const reply = async ({ Entries: [{ Id }, ...Entries], QueueUrl }, pass) => ({
    ...(await pass({ QueueUrl, Entries })),
    Failed: [{ Id, Code: "InternalError", SenderFault: false }],
  });
  rig.wire.faults.push({ action: "SendMessageBatch", reply });
  await expect(rig.tick()).rejects.toThrow("SQS refused 1 message: InternalError");
  await rig.drain();
  expect([rig.calls.filter(({ service }) => service === "queues").length, listed()]).toEqual([3, 24]);
  await rig.tick();
  expect(listed()).toBe(25);
});

test("a quiet recheck writes the calendar once, and a job that is lost is queued again by the next tick", async () => {
  const rig = await startRig();
  const count = (name) => rig.calls.filter(({ action }) => action === name).length;
  const next = async () => (await rig.store.calendars.get(CEO)).recheckAt;
  const untilDue = async () => {
    rig.advance((await next()) - rig.now());
    rig.calls.length = 0;
  };
  await untilDue();
  await rig.tick();
  const puts = rig.calls.filter(({ input }) => input.item && !/^(PROGRESS|BLIND-TIME#)/.test(input.item.pk));
  expect([puts.length, Math.round(((await next()) - rig.now()) / HOUR)]).toEqual([1, 6]);

  await untilDue();
  for (let ticks = 0; ticks < 3; ticks++) await rig.invoke("renew");
  expect(count("sendBatch")).toBe(2);
});

test("a calendar that is saved while its recheck waits stays due, as whoever saved it may count on that", async () => {
  const rig = await startRig();
  const { recheckAt } = await rig.store.calendars.get(CEO);
  rig.advance(recheckAt - rig.now());
  await rig.invoke("renew");
  await rig.store.calendars.update(await rig.store.calendars.get(CEO), (current) => ({ ...current }));
  await rig.drain();
  expect(await rig.store.calendars.get(CEO)).toMatchObject({ recheckAt });
});
