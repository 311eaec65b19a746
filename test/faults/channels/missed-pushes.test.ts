import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { noteBlindTime } from "#service/unknowns/problems";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

async function start() {
  const rig = await startRig({ config: { calendars: [ADMIN, CEO, CFO] } });
  const pass = async (time) => {
    rig.advance(time);
    await rig.tick();
  };
  return Object.assign(rig, {
    pass,
    /** Changes a calendar, and lets a recheck and the tick after it come. */
    async changeUnheard(id, role) {
      rig.google.share(id, { [OUTSIDER]: role });
      await pass(6 * HOUR);
      await pass(MINUTE);
    },
    stopChannels() {
      for (const channel of [ADMIN, CEO, CFO].flatMap((id) => rig.google.channels.live(id)))
        channel.stoppedAt = rig.now();
    },
    told: () => rig.siem.events().flatMap(({ type, data }) => (data.part ? `${type} ${data.part}` : [])),
    isHealthy: async () => (await rig.api.get("/v1/health")).ok,
  });
}

test("a channel that somebody else has stopped is replaced after the first change that it misses", async () => {
  const rig = await start();
  rig.stopChannels();
  await rig.changeUnheard(CEO, "reader");
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
  await rig.change(CEO, { [OUTSIDER]: "writer" });
  expect((await rig.api.versions(CEO)).map(({ trigger }) => trigger)).toEqual([
    "push",
    "recheck",
    "baseline",
  ]);
  expect(rig.told()).toEqual([]);
  expect(await rig.api.list("/v1/events")).not.toContainEqual(expect.objectContaining({ reason: "pushes" }));
});

test("misses on several calendars are told, and every channel is replaced", async () => {
  const rig = await start();
  rig.stopChannels();
  await rig.changeUnheard(CEO, "reader");
  await rig.changeUnheard(CFO, "reader");
  await rig.pass(MINUTE);
  expect([rig.told(), await rig.isHealthy()]).toEqual([["service.degraded pushes"], false]);
  await rig.change(ADMIN, { [OUTSIDER]: "reader" });
  await rig.pass(MINUTE);
  expect((await rig.api.versions(ADMIN))[0].trigger).toBe("push");
  expect([rig.told().at(-1), await rig.isHealthy()]).toEqual(["service.recovered pushes", true]);
});

test("a new channel that is silent too is told, although other calendars push", async () => {
  const rig = await start();
  for (const role of ["reader", "writer"]) {
    rig.google.channels.live(CEO)[0].stoppedAt = rig.now();
    await rig.change(CFO, { [OUTSIDER]: role });
    await rig.changeUnheard(CEO, role);
  }
  expect(rig.told()).toEqual(["service.degraded pushes"]);
  expect((await rig.api.get("/v1/findings")).warnings).toEqual([
    expect.stringContaining("Google's pushes do not arrive"),
  ]);
});

test("dropped pushes with a push between them tell nobody", async () => {
  const rig = await start();
  for (const role of ["reader", "writer"]) {
    rig.google.channels.live(CEO)[0].stoppedAt = rig.now();
    await rig.changeUnheard(CEO, role);
    await rig.change(CEO, { [OUTSIDER]: null });
  }
  expect([rig.told(), await rig.isHealthy()]).toEqual([[], true]);
});

test.each([
  ["that polls", { ACLWATCH_WEBHOOK_URL: undefined }, {}],
  ["at another address", { ACLWATCH_WEBHOOK_URL: "http://127.0.0.1:9/webhook" }, {}],
  ["that watches nothing", {}, { calendars: [] }],
  ["with the same settings", {}, {}],
])("a copy %s stops no channel of the original", async (_, settings, config) => {
  const rig = await start();
  const [original] = rig.google.channels.live(CEO);
  rig.deploy(config, { ...settings, ACLWATCH_INSTALLATION: "the copy" });
  await rig.pass(MINUTE);
  await rig.pass(MINUTE);
  expect([original.stoppedAt, rig.google.calls("channels.stop")]).toEqual([undefined, []]);
});

test("neither a copy nor the original stops the other's channel when its push reaches them", async () => {
  const rig = await start();
  for (const [installation, role] of [
    ["the copy", "reader"],
    [undefined, "writer"],
  ]) {
    rig.deploy({}, { ACLWATCH_INSTALLATION: installation });
    await rig.pass(MINUTE);
    await rig.change(CEO, { [OUTSIDER]: role });
  }
  const [first, copy, second] = rig.google.channels.opened.get(CEO);
  // The original has lost track of its first channel only because the two share a table here.
  expect([rig.google.channels.live(CEO), first.stoppedAt >= second.openedAt]).toEqual([[copy, second], true]);
});

test("a restart replaces a channel that missed a change before it, and tells nobody", async () => {
  const rig = await start();
  rig.stopChannels();
  rig.google.share(CEO, { [OUTSIDER]: "reader" });
  const since = rig.now() + MINUTE;
  await noteBlindTime(rig, { part: "downtime", since }, since + MINUTE);
  await rig.pass(6 * HOUR);
  await rig.pass(MINUTE);
  expect([
    rig.google.channels.live(CEO).length,
    (await rig.store.health.get("service"))?.problems ?? [],
  ]).toEqual([1, []]);
});

test("a selftest that reads a missed change has it recorded, and the channel replaced", async () => {
  const rig = await start();
  rig.stopChannels();
  rig.google.share(CEO, { [OUTSIDER]: "reader" });
  rig.advance(MINUTE);
  await rig.api.request("POST", "/v1/selftests", { body: { calendarId: CEO } });
  await rig.working(rig.invoke("renew"));
  await rig.pass(MINUTE);
  expect([(await rig.api.versions(CEO)).length, rig.google.channels.live(CEO).length]).toEqual([2, 1]);
});

test("a change that a plan's listing finds is not put down to a push", async () => {
  const rig = await start();
  rig.stopChannels();
  rig.google.share(CEO, { [OUTSIDER]: "reader" });
  await rig.undo(CEO, "revoke", { principal: OUTSIDER });
  expect((await rig.api.versions(CEO))[0]).toMatchObject({ version: 2, trigger: "recheck" });
});
