import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "#core/time";
import { apiError } from "#simulator/errors";
import { CEO, CFO, gate } from "#test/factories";
import { startRig } from "#test/rig";

const methods = (rig) =>
  rig.google.faults.calls.map(({ method }) => method).filter((method) => method !== "token");

test("it watches first and lists second, and opens the new channel before it stops the old", async () => {
  const rig = await startRig();
  rig.advance(5 * DAY + MINUTE);
  await rig.tick();
  expect(methods(rig)).toEqual(["acl.watch", "acl.list", "acl.watch", "channels.stop", "acl.list"]);
  const [live, ...others] = rig.google.channels.live(CEO);
  expect(others).toEqual([]);
  expect((await rig.api.calendar(CEO)).channelExpiresAt).toBe(new Date(live.expiration).toISOString());
});

test("one calendar's failing renewal surfaces, keeps its old channel and stops no other", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const [[oldCeo], [oldCfo]] = [CEO, CFO].map((id) => rig.google.channels.live(id));
  rig.google.faults.add({ method: "acl.watch", calendarId: CFO, error: "backendError", times: 99 });
  rig.advance(5 * DAY + MINUTE);
  await expect(rig.tick()).rejects.toThrow(/1 failure.*backendError/);

  const [newCeo] = rig.google.channels.live(CEO);
  expect(newCeo.id).not.toBe(oldCeo.id);
  expect(newCeo.openedAt).toBeLessThanOrEqual(oldCeo.stoppedAt);
  expect(rig.google.channels.live(CFO)).toEqual([oldCfo]);
  expect(await rig.api.calendar(CFO)).toMatchObject({
    state: "watching",
    error: expect.stringContaining("backendError"),
  });

  rig.google.faults.clear();
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.google.channels.live(CFO)).toMatchObject([{ id: expect.not.stringMatching(oldCfo.id) }]);
  expect((await rig.api.calendar(CFO)).error).toBeNull();
});

test("a life shorter than renewBefore is renewed at its half, not at every tick", async () => {
  const rig = await startRig({ prepare: ({ channels }) => Object.assign(channels, { maxTtl: HOUR }) });
  const counts = [];
  for (let tick = 0; tick < 6; tick++) {
    rig.advance(11 * MINUTE);
    await rig.tick();
    counts.push(rig.google.calls("acl.watch").length);
  }
  expect(counts).toEqual([1, 1, 2, 2, 2, 3]);
});

test("a channel that could not be renewed in time is counted, and polling takes over", async () => {
  const rig = await startRig();
  rig.google.faults.add({ method: "acl.watch", error: "forbidden", times: 99 });
  rig.advance(7 * DAY + MINUTE);
  await rig.tick();
  rig.google.share(CEO, { default: "reader" });
  rig.advance(MINUTE);
  await rig.tick();
  expect(await rig.api.calendar(CEO)).toMatchObject({ state: "polling", version: 2, channelExpiresAt: null });
  expect(rig.log.counts.ChannelsExpired).toBeGreaterThan(0);
});

test("a calendar that refuses push is polled, and not asked again at every tick", async () => {
  const rig = await startRig({
    prepare: ({ workspace }) => Object.assign(workspace.calendars.get(CEO), { refusesPush: true }),
  });
  expect(await rig.api.calendar(CEO)).toMatchObject({
    state: "polling",
    error: expect.stringContaining("pushNotSupported"),
  });
  rig.google.share(CEO, { default: "reader" });
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.siem.events()).toMatchObject([{ data: { severity: "critical" } }]);
  expect(rig.google.calls("acl.watch")).toHaveLength(1);
});

test.each([
  [
    "a crash between watch and save",
    (rig) => rig.faults.push({ action: "put", match: /resourceId/, fail: "before" }),
  ],
  [
    "a lost answer to the watch",
    (rig) =>
      rig.google.faults.add({ method: "acl.watch", after: () => Promise.reject(apiError("backendError")) }),
  ],
])("%s leaves no lasting orphan", async (_, inject) => {
  const rig = await startRig({ settle: false });
  inject(rig);
  await expect(rig.tick()).rejects.toThrow("1 failure");
  const [orphan] = rig.google.channels.live(CEO);
  rig.advance(2 * MINUTE);
  await rig.tick();
  expect(orphan.stoppedAt).toBeDefined();
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
  expect(await rig.api.calendar(CEO)).toMatchObject({ state: "watching", error: null });
});

test("an orphan that no tick can stop is stopped when it pushes", async () => {
  const rig = await startRig({ settle: false });
  rig.faults.push({ action: "put", match: /resourceId/, fail: "before" });
  await expect(rig.tick()).rejects.toThrow();
  await rig.api.unwatch(CEO);
  await rig.tick();
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
  await rig.change(CEO, { default: "reader" });
  expect(rig.google.channels.live(CEO)).toEqual([]);
});

test("ticks that overlap open one channel", async () => {
  const rig = await startRig();
  rig.advance(6 * DAY);
  await Promise.all([rig.invoke("renew"), rig.invoke("renew"), rig.invoke("renew")]);
  expect(rig.google.calls("acl.watch")).toHaveLength(2);
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
});

test("an unwatch during a watch still ends with no channel", async () => {
  const rig = await startRig({ settle: false });
  const watching = gate();
  rig.google.faults.add({ method: "acl.watch", after: watching.hold });
  const tick = rig.tick();
  await watching.reached;
  await rig.api.unwatch(CEO);
  watching.release();
  await tick;
  await rig.tick();
  expect(rig.google.channels.live(CEO)).toEqual([]);
  expect((await rig.api.calendar(CEO)).state).toBe("stopped");
});

test("a stop that fails is tried again", async () => {
  const rig = await startRig();
  rig.google.faults.add({ method: "channels.stop", error: "backendError", times: 4 });
  await rig.api.unwatch(CEO);
  await expect(rig.tick()).rejects.toThrow("backendError");
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.google.channels.live(CEO)).toEqual([]);
});

test("channels follow a new webhook address, and a new reader", async () => {
  const rig = await startRig({ prepare: (google) => google.share(CEO, { [`user:${CFO}`]: "owner" }) });
  rig.deploy({}, { ACLWATCH_WEBHOOK_URL: `${rig.url}/webhook-2` });
  await rig.tick();
  expect(rig.google.channels.live(CEO)).toMatchObject([{ address: `${rig.url}/webhook-2`, caller: CEO }]);
  await rig.api.watch(CEO, { as: CFO });
  await rig.tick();
  expect(rig.google.channels.live(CEO)).toMatchObject([{ caller: CFO }]);
});
