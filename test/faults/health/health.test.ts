import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "#core/time";
import { cliAt } from "#test/cli";
import { ADMIN, CEO, CFO, gate, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

const EVERYTHING = { discovery: {}, attribution: {} };
const FOR_GOOD = Number.POSITIVE_INFINITY;

async function service(config = {}, options = {}) {
  const rig = await startRig({ config, ...options });
  return Object.assign(rig, {
    /** Runs a tick after each of the waits. A tick fails while a part does. */
    async pass(...waits) {
      for (const wait of waits) {
        rig.advance(wait);
        await rig.invoke("renew").catch(() => {});
        await rig.redeliver();
      }
    },
    told: (to = rig.siem) => to.events().map(({ type, data }) => `${type} ${data.part ?? data.calendarId}`),
    parts: async () => (await rig.api.get("/v1/health")).problems.map(({ part }) => part),
    blind: async (query) => (await rig.api.get("/v1/findings", query)).blind,
  });
}

function blockGoogle({ google }) {
  const reply = () => new Response("<html>Blocked by policy</html>", { status: 403 });
  google.faults.add({ reply, times: FOR_GOOD });
}

test("a proxy that blocks Google for three days is one alert, no all-clear meanwhile, and one more at its end", async () => {
  const rig = await service(EVERYTHING);
  expect(await rig.api.get("/v1/health")).toEqual({ ok: true, problems: [] });
  blockGoogle(rig);
  await rig.pass(5 * MINUTE, 10 * MINUTE);
  expect([rig.told(), await rig.parts()]).toEqual([[], []]);
  await rig.pass(5 * MINUTE);
  expect(rig.siem.events()).toMatchObject([
    {
      type: "service.degraded",
      data: {
        part: "google",
        severity: "critical",
        error: expect.stringContaining("403"),
        summary: expect.stringContaining("go unseen"),
      },
    },
  ]);
  await rig.pass(DAY, DAY, DAY);
  expect(await rig.api.get("/v1/health")).toMatchObject({
    ok: false,
    problems: expect.arrayContaining([
      expect.objectContaining({ part: "google", since: rig.siem.events()[0].data.since }),
    ]),
  });
  for (const answer of [
    rig.api.acl(CEO),
    rig.api.get("/v1/changes"),
    rig.api.get("/v1/access", { principal: "public" }),
  ])
    expect((await answer).warnings.join()).toContain("Google does not answer");
  expect([await rig.blind(), await rig.blind({ calendar: CEO })]).toEqual([true, true]);

  rig.google.workspace.calendars.get(CEO).rules.set("default", "reader");
  rig.google.faults.clear();
  await rig.pass(MINUTE, MINUTE, 15 * MINUTE, MINUTE);
  expect(rig.told().toSorted()).toEqual([
    `calendar.acl.changed ${CEO}`,
    "service.degraded google",
    "service.recovered google",
  ]);
  expect([await rig.parts(), await rig.blind()]).toEqual([[], false]);
});

test("blips are no alert, however often they come", async () => {
  const rig = await service(EVERYTHING);
  for (let blip = 0; blip < 2; blip++) {
    blockGoogle(rig);
    await rig.pass(5 * MINUTE, 5 * MINUTE);
    rig.google.faults.clear();
    await rig.pass(5 * MINUTE, 5 * MINUTE);
  }
  rig.google.faults.add({ method: "directory.users", error: "forbidden" });
  await rig.pass(6 * HOUR, MINUTE);
  expect([rig.told(), await rig.parts()]).toEqual([[], []]);
});

test("a discovery that is refused for good is told once, ends `status`, and fails `findings --fail-on`", async () => {
  const rig = await service({ discovery: {} });
  const cli = cliAt(rig.url);
  rig.google.faults.add({ method: "directory.users", error: "forbidden", times: FOR_GOOD });
  await rig.pass(6 * HOUR, MINUTE, 15 * MINUTE, DAY);
  expect(rig.told()).toEqual(["service.degraded discovery"]);
  expect((await cli("status")).stdout).toMatch(
    /Discovery is failing: new calendars go unseen. Since .*\n {2}forbidden.*\n$/,
  );
  expect(await cli("findings", "--fail-on", "high")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Discovery is failing"),
  });
  expect(await rig.blind({ calendar: CEO })).toBe(false);

  rig.google.faults.clear();
  await rig.pass(15 * MINUTE);
  expect(rig.told()).toEqual(["service.degraded discovery", "service.recovered discovery"]);
  expect((await cli("findings", "--fail-on", "high")).code).toBe(0);
});

test("before discovery's first run is through, no finding is no all-clear", async () => {
  const rig = await service({ discovery: {} }, { settle: false });
  expect(await rig.blind()).toBe(true);
  await rig.tick();
  expect(await rig.blind()).toBe(false);
});

test("an audit log that keeps failing is told after 15 minutes, and hides exposures only where discovery relies on it", async () => {
  const rig = await service({ attribution: {} });
  rig.google.faults.add({ method: "reports.activities", error: "backendError", times: FOR_GOOD });
  await rig.pass(5 * MINUTE, 10 * MINUTE);
  expect(rig.told()).toEqual([]);
  await rig.pass(5 * MINUTE, HOUR);
  expect([rig.told(), await rig.blind()]).toEqual([["service.degraded attribution"], false]);
  rig.deploy(EVERYTHING);
  await rig.pass(MINUTE);
  expect(await rig.blind()).toBe(true);

  // Turning the part off ends its episode too.
  rig.deploy({ attribution: undefined });
  await rig.pass(MINUTE);
  expect([rig.told().at(-1), await rig.parts()]).toEqual(["service.recovered attribution", []]);
});

test.each([
  ["discovery", 6 * HOUR],
  ["attribution", 5 * MINUTE],
])("the Admin SDK turned off is one alert, if %s notices first", async (part, first) => {
  const rig = await service(EVERYTHING);
  for (const method of ["directory.users", "directory.resources", "reports.activities"])
    rig.google.faults.add({ method, error: "accessNotConfigured", times: FOR_GOOD });
  await rig.pass(first, MINUTE, 15 * MINUTE, 6 * HOUR, 15 * MINUTE);
  expect([rig.told(), (await rig.parts()).sort()]).toEqual([
    [`service.degraded ${part}`],
    ["attribution", "discovery"],
  ]);
});

test("refused credentials keep their own alerts, and get no second one", async () => {
  const rig = await service(EVERYTHING);
  rig.google.oauth.revoked = true;
  await rig.pass(5 * MINUTE, MINUTE, 15 * MINUTE, 6 * HOUR, HOUR);
  expect(await rig.parts()).toContain("credentials");
  rig.google.oauth.revoked = false;
  await rig.pass(HOUR, MINUTE, 15 * MINUTE);
  expect(rig.siem.events().map(({ type, data }) => [type, data.credentials])).toEqual([
    ["calendar.unreadable", true],
    ["calendar.recovered", true],
  ]);
  expect(await rig.parts()).toEqual([]);
});

test("a destination that fails for an hour is told of to the others, and hides no exposure", async () => {
  const up = await receiver("up");
  const down = await receiver("down");
  const rig = await service({
    calendars: [CEO, CFO],
    alerts: [{ ...up.destination, calendars: CFO }, down.destination],
  });
  down.status = 404;
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.pass(MINUTE, 55 * MINUTE);
  expect([rig.told(up), await rig.parts(), await rig.blind()]).toEqual([[], ["destination:down"], false]);
  await rig.pass(5 * MINUTE, 3 * HOUR);
  expect(up.events()).toMatchObject([{ type: "service.degraded", data: { error: "HTTP 404" } }]);
  expect(JSON.stringify(up.events())).not.toContain("secret-path");
  down.status = 200;
  await rig.pass(2 * HOUR, MINUTE);
  expect(rig.told(up)).toEqual(["service.degraded destination:down", "service.recovered destination:down"]);
  expect(rig.told(down)).toEqual([`calendar.acl.changed ${CEO}`]);
});

test("workers that have stopped are told of by the tick, and a tick that has stopped shows in the health", async () => {
  const rig = await service();
  rig.advance(7 * HOUR);
  expect([await rig.parts(), await rig.blind()]).toEqual([["schedule"], true]);
  for (const wait of [0, 10 * MINUTE, 10 * MINUTE]) {
    rig.advance(wait);
    await rig.invoke("renew");
    while (await rig.work("alert"));
  }
  expect(rig.told()).toEqual(["service.degraded listings"]);
  await rig.pass(MINUTE, MINUTE);
  expect([rig.told().at(-1), await rig.parts()]).toEqual(["service.recovered listings", []]);
});

test.each([
  ["deciding to tell", { action: "put", match: /"alert":"due"/, fail: "after" }],
  ["storing the alert", { action: "put", match: /service.degraded/, fail: "before" }],
  ["noting that it was told", { action: "put", match: /"alert":"sent"/, fail: "before" }],
  ["storing the recovery", { action: "put", match: /service.recovered/, fail: "after" }],
])("after a crash in %s, an episode is still two alerts", async (_, fault) => {
  const rig = await service({ discovery: { users: true } });
  rig.faults.push({ ...fault });
  rig.google.faults.add({ method: "directory.users", error: "forbidden", times: FOR_GOOD });
  await rig.pass(6 * HOUR, MINUTE);
  rig.google.faults.clear();
  await rig.pass(15 * MINUTE, MINUTE);
  expect(rig.faults).toMatchObject([{ times: 0 }]);
  expect(rig.told()).toEqual(["service.degraded discovery", "service.recovered discovery"]);
});

test("calendars that fail by themselves are no outage of Google, and their episode lasts until the last is read", async () => {
  const rig = await service({ calendars: [ADMIN, CEO, CFO] });
  const failing = new Set([ADMIN, CFO]);
  rig.google.fail("acl.list", ({ caller }) => failing.has(caller));
  await rig.pass(6 * HOUR, 20 * MINUTE, 30 * MINUTE, 30 * MINUTE);
  expect(rig.told()).toEqual(["service.degraded listings"]);
  failing.delete(
    (await rig.store.health.get("service")).problems.find(({ calendarId }) => calendarId).calendarId,
  );
  await rig.pass(HOUR, MINUTE);
  expect([rig.told().length, await rig.parts()]).toEqual([1, ["listings"]]);
  failing.clear();
  await rig.pass(HOUR, MINUTE);
  expect(rig.told()).toEqual(["service.degraded listings", "service.recovered listings"]);
});

test("a destination that refuses one alert for good, and takes others, is told of once", async () => {
  const up = await receiver("up");
  const picky = await receiver("picky");
  const rig = await service({
    calendars: [ADMIN, CEO, CFO],
    alerts: [{ ...up.destination, calendars: ADMIN }, picky.destination],
  });
  for (const [round, id] of [CEO, CFO, CFO].entries()) {
    picky.status = round === 0 ? 400 : 200;
    await rig.change(id, { [`user:u${round}@example.com`]: "reader" });
    picky.status = 400;
    await rig.pass(MINUTE, 2 * HOUR, 2 * HOUR);
  }
  expect(rig.told(up)).toEqual(["service.degraded destination:picky", "service.recovered destination:picky"]);
});

test("an old refusal of the administrator does not hide a new one of discovery", async () => {
  const prepare = ({ workspace }) => {
    workspace.users.get(ADMIN).calendarOff = true;
    workspace.addCalendar("room@resource.calendar.google.com");
  };
  const rig = await service({ discovery: { resources: true } }, { prepare });
  await rig.pass(...Array(13).fill(2 * HOUR));
  rig.google.faults.add({ method: "directory.resources", error: "forbidden", times: FOR_GOOD });
  await rig.pass(2 * HOUR, 2 * HOUR, 2 * HOUR, MINUTE);
  expect(rig.told().slice(1)).toEqual(["service.degraded discovery"]);
});

test("a worker that stalls while it notes a failure does not move the start of a later problem", async () => {
  const rig = await service();
  const stall = gate();
  blockGoogle(rig);
  rig.faults.push({ action: "get", match: /HEALTH/, before: stall.hold });
  const stalled = rig.sync(CEO);
  await stall.reached;
  rig.advance(MINUTE);
  await rig.sync(CEO);
  const { problems } = await rig.store.health.get("service");
  stall.release();
  await stalled;
  expect(problems).toMatchObject([{ part: "google" }]);
  expect(await rig.store.health.get("service")).toMatchObject({ problems });
});

/** The parts whose outages the timeline has, and those that the report has. */
async function outagesOf({ api }) {
  const events = await api.list("/v1/events", { type: "service" });
  const rows = await api.list("/v1/report", { since: "2d" });
  return [
    events.map(({ reason }) => reason),
    rows.flatMap(({ part, type }) => (type === "outage" ? part : [])),
  ];
}

const everyMinuteFor = (time) => Array(time / MINUTE).fill(MINUTE);

test("one calendar that Google fails is no outage of all, and is told soon, once", async () => {
  const rig = await service({ calendars: [ADMIN, CEO, CFO] });
  let isFailing = true;
  rig.google.fail("acl.list", ({ caller }) => isFailing && caller === CFO);
  await rig.change(CFO, { [OUTSIDER]: "reader" });
  expect(await outagesOf(rig)).toEqual([[], []]);
  await rig.pass(...everyMinuteFor(35 * MINUTE));
  expect(rig.siem.events()).toMatchObject([
    { type: "service.degraded", data: { part: "listings", error: expect.stringContaining(CFO) } },
  ]);
  expect([await rig.blind({ calendar: CFO }), await rig.blind({ calendar: CEO })]).toEqual([true, false]);
  await rig.pass(...Array(90).fill(5 * MINUTE));
  isFailing = false;
  await rig.pass(...Array(13).fill(5 * MINUTE));
  expect(rig.told()).toEqual([
    "service.degraded listings",
    `calendar.acl.changed ${CFO}`,
    "service.recovered listings",
  ]);
  expect(await outagesOf(rig)).toEqual([["listings"], ["listings"]]);
  expect(await rig.api.list("/v1/events", { type: "calendar.lost" })).toMatchObject([{ calendarId: CFO }]);
});

test("an outage of Google is one outage, although the calendars that were tried are overdue", async () => {
  const rig = await service();
  blockGoogle(rig);
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.pass(...everyMinuteFor(HOUR));
  rig.google.faults.clear();
  await rig.pass(MINUTE, MINUTE, MINUTE);
  expect(await outagesOf(rig)).toEqual([["google"], ["google"]]);
});

test("a key that is revoked for 72 minutes is an outage", async () => {
  const rig = await service();
  const revokedAt = rig.now();
  rig.google.oauth.revoked = true;
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.pass(...everyMinuteFor(72 * MINUTE));
  rig.google.oauth.revoked = false;
  await rig.pass(...everyMinuteFor(HOUR));
  expect(await outagesOf(rig)).toEqual([["credentials"], ["credentials"]]);
  const [{ at, since }] = await rig.api.list("/v1/events", { type: "service" });
  expect(Date.parse(since)).toBeLessThan(revokedAt + MINUTE);
  expect(Date.parse(at)).toBeGreaterThan(revokedAt + 72 * MINUTE);
  expect(rig.told().filter((each) => each.startsWith("service."))).toEqual([]);
});
