import { expect, test } from "vitest";
import { HOUR, iso } from "#core/time";
import { readRetention } from "#service/unknowns/cut";
import { pathOf } from "#test/api";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { scan } from "#test/table";

const BY = "token:ACLWATCH_ADMIN_TOKEN";

test("a write that cannot be recorded is not done, and one that fails is recorded as such", async () => {
  const { api, faults } = await startRig();
  faults.push({ action: "put", match: /ACTIVITY#/, fail: "before" });
  expect([(await api.unwatch(CEO)).status, (await api.calendar(CEO)).state]).toEqual([500, "watching"]);
  await api.unwatch(CFO);
  faults.push({ action: "put", match: /CALENDAR#/, fail: "after" });
  await api.unwatch(CEO);
  expect(await api.list("/v1/activity")).toMatchObject([
    { by: BY, what: "unwatch", calendars: [CEO], outcome: "unknown" },
    { calendars: [CFO], outcome: "failed", error: `${CFO} has never been watched.` },
  ]);
});

test("the activity is paged, and found by time, caller and calendar", async () => {
  const { api, advance, now } = await startRig({ settle: false });
  const { token } = (await api.request("POST", "/v1/tokens", { body: { name: "ci", role: "admin" } })).body;
  await api.watch(CEO);
  advance(HOUR);
  await api.request("PUT", pathOf(CFO), { token });
  const found = async (query) =>
    (await api.list("/v1/activity", { limit: 1, ...query })).map(
      ({ calendars, what }) => calendars[0] ?? what,
    );
  const between = iso(now() - HOUR / 2);
  expect(
    await Promise.all(
      [{}, { since: between }, { until: between }, { by: "token:ci" }, { calendar: CEO }].map(found),
    ),
  ).toEqual([[CFO, CEO, "create-token"], [CFO], [CEO, "create-token"], [CFO], [CEO]]);
});

test("the activity lists all that is stored, since `verify` reads it: a forged time or cut hides no entry", async () => {
  const rig = await startRig({ settle: false });
  const since = iso(rig.now());
  await rig.api.watch(CEO);
  rig.advance(HOUR);
  await rig.api.watch(CFO);
  const newest = (await scan(rig)).find(
    ({ pk, calendars }) => pk.startsWith("ACTIVITY#") && calendars[0] === CFO,
  );
  await rig.table.put({ ...newest, at: 1 });
  await rig.store.retention.create({
    ...(await readRetention(rig)),
    cuts: { history: rig.now() - HOUR / 2 },
  });
  expect(await rig.api.list("/v1/activity", { since })).toMatchObject([
    { calendars: [CFO] },
    { calendars: [CEO] },
  ]);
});

test("the activity lists an entry that is dated at the end of time", async () => {
  const rig = await startRig({ settle: false });
  await rig.api.watch(CEO);
  rig.advance(Date.UTC(9999, 5) - rig.now());
  await rig.api.watch(CFO);
  expect((await rig.api.list("/v1/activity"))[0]).toMatchObject({ calendars: [CFO] });
});

test("an undo's change, alert and action say who asked; a plan is no activity", async () => {
  const prepare = (google) => google.share(CEO, { [OUTSIDER]: "writer", default: "freeBusyReader" });
  const rig = await startRig({ config: { undo: { enabled: true } }, prepare });
  const revoke = (body) => rig.working(rig.api.request("POST", `${pathOf(CEO)}/revoke`, { body }));
  const lowering = { principal: [OUTSIDER, "public", "absent@rival.example"], to: "reader" };
  expect((await revoke(lowering)).body.steps).toMatchObject([
    { ruleId: OUTSIDER, before: "writer", after: "reader" },
  ]);
  expect(await rig.api.list("/v1/activity")).toEqual([]);

  const { actions } = (await revoke({ ...lowering, from: 1, apply: true })).body;
  expect((await revoke({ principal: OUTSIDER, from: 1, apply: true })).status).toBe(409);
  await revoke({ principal: CEO, apply: true });
  expect(await rig.api.list("/v1/activity")).toMatchObject([
    { outcome: "failed", error: `user:${CEO}: It is the calendar's own rule.` },
    { outcome: "failed", error: expect.stringContaining("has changed since") },
    { by: BY, what: "revoke", outcome: "done", actions },
  ]);
  expect([await rig.api.list("/v1/changes"), (await rig.api.versions(CEO))[0].changes]).toMatchObject(
    Array(2).fill([{ action: actions[0], requestedBy: BY }]),
  );
  expect(await rig.api.list("/v1/actions")).toMatchObject([{ by: BY }]);
  expect(rig.siem.events()[0].data.summary).toMatch(`By aclwatch, for ${BY}: `);
});
