import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { CEO, gate, OUTSIDER, rolesOf } from "#test/factories";
import { startRig } from "#test/rig";
import { scan } from "#test/table";

const story = async (rig) =>
  (await rig.api.versions(CEO)).reverse().map(({ changes }) => changes.map(({ after }) => after).join());

/** Starts a worker that lists the ACL as it is now, and then stalls until it is woken. */
async function stalledWorker(rig) {
  const stall = gate();
  rig.google.faults.add({ method: "acl.list", after: stall.hold });
  const done = rig.sync(CEO);
  await stall.reached;
  return () => {
    stall.release();
    return done;
  };
}

test("two workers that see one change make one version and one alert", async () => {
  const rig = await startRig();
  await rig.push(CEO, { [OUTSIDER]: "reader" });
  const wakers = [await stalledWorker(rig), await stalledWorker(rig)];
  expect(await Promise.all(wakers.map((wake) => wake()))).toEqual([true, true]);
  await rig.drain();
  expect(await story(rig)).toEqual(["", "reader"]);
  expect(rig.siem.requests).toHaveLength(1);
});

test("an older listing never lands on a newer one", async () => {
  const rig = await startRig();
  await rig.push(CEO, { [OUTSIDER]: "reader" });
  const wake = await stalledWorker(rig);
  await rig.change(CEO, { [OUTSIDER]: "writer" });
  const [winner] = await rig.api.versions(CEO);
  expect(await wake()).toBe(true);
  expect(await story(rig)).toEqual(["", "writer"]);
  expect((await rig.api.versions(CEO))[0]).toEqual(winner);
});

test("a stalled worker that alone saw a brief grant records it, and then its end", async () => {
  const rig = await startRig();
  await rig.push(CEO, { [OUTSIDER]: "reader" });
  const wake = await stalledWorker(rig);
  await rig.change(CEO, { [OUTSIDER]: null });
  await wake();
  expect(await story(rig)).toEqual(["", "reader", ""]);
  expect(rolesOf((await rig.api.acl(CEO)).rules)).toEqual(rig.google.roles(CEO));
});

test.each([
  ["the commit", { action: "put", match: /VERSION#/, fail: "after" }],
  ["recording the check", { action: "put", match: /CALENDAR#/, fail: "after" }],
  ["storing the alert", { action: "put", match: /ALERT#/, fail: "after" }],
  ["queueing the alert", { action: "send", match: /alertId/, fail: "after" }],
])("after a crash that follows %s, the retry sends the alert once", async (_, fault) => {
  const rig = await startRig();
  rig.faults.push({ ...fault });
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  expect(rig.failed).toHaveLength(1);
  await rig.redeliver();
  expect(rig.siem.events()).toMatchObject([{ data: { version: 2 } }]);
  expect(await story(rig)).toEqual(["", "reader"]);
});

test("if the crashed job never comes back, a recheck publishes what it committed", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "put", match: /VERSION#/, fail: "after" });
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  expect(rig.siem.requests).toEqual([]);
  rig.advance(6 * HOUR);
  await rig.tick();
  expect(rig.siem.events()).toMatchObject([{ data: { version: 2 } }]);
});

test("while publishing fails, changes are still recorded, and then all go out in order, even with Google down", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "put", match: /ALERT#/, fail: "before", times: 2 });
  for (const role of ["reader", "writer"]) {
    await rig.push(CEO, { [OUTSIDER]: role });
    expect(await rig.sync(CEO)).toBe(false);
  }
  expect(await story(rig)).toEqual(["", "reader", "writer"]);
  rig.google.faults.add({ method: "acl.list", error: "backendError", times: 99 });
  await rig.sync(CEO);
  while (await rig.work("alert"));
  expect(rig.siem.events().map(({ data }) => data.version)).toEqual([2, 3]);
});

test("an unwatch does not lose an alert that was still to be published", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "put", match: /ALERT#/, fail: "before" });
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.api.unwatch(CEO);
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.siem.events().map(({ type }) => type)).toEqual(["calendar.acl.changed", "calendar.unwatched"]);
});

test("a listing that is under way does not end the gap of a calendar that is unwatched again", async () => {
  const rig = await startRig({ prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }) });
  await rig.api.unwatch(CEO);
  await rig.api.watch(CEO);
  const wake = await stalledWorker(rig);
  await rig.api.unwatch(CEO);
  await wake();
  rig.advance(HOUR);
  await rig.tick();
  expect(rig.siem.events().map(({ type }) => type)).toEqual(["calendar.unwatched"]);
  expect((await rig.api.acl(CEO)).unknowns).toMatchObject([{ kind: "not_watched", until: null }]);
});

test("writes that succeed but time out change nothing", async () => {
  const rig = await startRig();
  for (const match of [/VERSION#/, /CALENDAR#/, /ALERT#/]) {
    rig.faults.push({ action: "put", match, fail: "after", retried: true });
  }
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  expect(rig.failed).toEqual([]);
  expect(await story(rig)).toEqual(["", "reader"]);
  expect(rig.siem.events()).toHaveLength(1);
});

test("nor do they when it is the AWS SDK that tries them again", async () => {
  const rig = await startRig({ engine: "aws" });
  for (const match of [/VERSION#/, /CALENDAR#/, /ALERT#/])
    rig.wire.faults.push({
      action: "PutItem",
      match,
      fail: "after",
      status: 500,
      error: "InternalServerError",
    });
  rig.wire.faults.push({ action: "GetItem", fail: "before", error: "ThrottlingException" });
  rig.wire.faults.push({ action: "SendMessage", match: /alertId/, fail: "after", status: 500 });
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  expect([rig.failed, rig.wire.faults.filter(({ times }) => times !== 0)]).toEqual([[], []]);
  expect(await story(rig)).toEqual(["", "reader"]);
  expect(rig.siem.events()).toHaveLength(1);
});

test("every item has a format number, none holds a secret, and nothing scans", async () => {
  const rig = await startRig();
  rig.siem.script.push(500);
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  const [{ token }] = rig.google.channels.live(CEO);
  rig.google.oauth.revoked = true;
  await rig.sync(CEO);
  const replies = [await rig.api.list("/v1/calendars"), await rig.api.versions(CEO)];

  const items = await scan(rig);
  expect(new Set(items.map(({ format }) => format))).toEqual(new Set([1]));
  const everything = JSON.stringify([items, rig.log.lines, replies]);
  const secrets = [
    token,
    "the-webhook-secret",
    "the-admin-token",
    "PRIVATE KEY",
    "ya29.",
    "secret-path",
    rig.siem.destination.secret,
  ];
  for (const secret of secrets) expect(everything).not.toContain(secret);
  expect(rig.calls.map(({ action }) => action)).not.toContain("scan");
});
