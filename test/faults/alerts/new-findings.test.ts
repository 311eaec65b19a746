import { expect, test } from "vitest";
import { runSchema } from "#core/discovery/run";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { START } from "#test/clock";
import { ADMIN, CEO, CFO, gate, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

const TEAM = "team@group.calendar.google.com";
const ROOM = "room@resource.calendar.google.com";
const NEWHIRE = "new@example.com";
const PUBLIC = { default: "reader" };

async function company({ prepare, settle, ...config } = {}) {
  const rig = await startRig({ config: { calendars: [], discovery: {}, ...config }, prepare, settle });
  return Object.assign(rig, {
    async after(time) {
      rig.advance(time);
      await rig.tick();
    },
    told: () => rig.siem.events().map(({ type, data }) => `${type} ${data.cause} ${data.calendarId}`),
  });
}

function addTeam({ workspace }, rules = {}, details = {}) {
  workspace.addCalendar(
    TEAM,
    { [`user:${CFO}`]: "owner", ...rules },
    { name: "Mergers", dataOwner: CFO, ...details },
  );
}

test("a calendar that turns up after the first run has its findings told once, and is not reverted", async () => {
  const policy = { rules: { "public-details": { action: "revert" } } };
  const rig = await company({
    policy,
    undo: { enabled: true },
    prepare: (google) => google.share(CEO, PUBLIC),
  });
  await rig.takeSummaries();
  addTeam(rig.google, { ...PUBLIC, [OUTSIDER]: "reader", [`user:${CEO}`]: "reader" });
  rig.google.workspace.addUser(NEWHIRE);
  for (let run = 0; run < 2; run++) await rig.after(6 * HOUR);
  expect(rig.siem.events()).toMatchObject([
    {
      type: "finding.opened",
      data: {
        calendarId: TEAM,
        cause: "discovered",
        severity: "critical",
        summary: `Newly found: on "Mergers" (${TEAM}), anyone can see event details`,
        findings: [
          { ruleId: "default", policy: "public-details", actor: null },
          { ruleId: OUTSIDER, severity: "high" },
        ],
      },
    },
  ]);
  expect(rig.google.roles(TEAM).default).toBe("reader");
});

test("a wider discovery, a watch by hand and a new policy are onboardings, whose findings share an alert", async () => {
  const prepare = (google) => {
    addTeam(google, PUBLIC);
    google.workspace.addCalendar(ROOM, PUBLIC);
    google.share(CFO, PUBLIC);
    google.share(CEO, { [OUTSIDER]: "reader" });
  };
  const policy = { allow: [{ principal: "rival.example", until: "2099-01-01" }] };
  const rig = await company({ discovery: { users: true, exclude: "cfo@*" }, policy, prepare });
  await rig.api.watch(ROOM);
  await rig.tick();
  rig.deploy({ discovery: {}, policy: {} });
  for (let run = 0; run < 2; run++) await rig.after(6 * HOUR);
  const told = (await rig.takeSummaries()).flatMap(({ findings }) => findings);
  expect([(await rig.api.list("/v1/findings")).length, told.length, rig.told()]).toEqual([4, 4, []]);

  rig.deploy({ discovery: undefined });
  await rig.tick();
  rig.deploy({ discovery: {} });
  await rig.after(HOUR);
  expect([(await rig.api.list("/v1/findings")).length, rig.siem.events().map(({ type }) => type)]).toEqual([
    4,
    Array(3).fill("calendar.unwatched"),
  ]);
});

test("new settings do not hide a new calendar of a kind that was already looked for", async () => {
  const rig = await company({ discovery: { users: true } });
  rig.google.workspace.addUser(NEWHIRE, {}, PUBLIC);
  addTeam(rig.google, PUBLIC);
  rig.deploy({ discovery: {} });
  await rig.tick();
  expect(rig.told()).toEqual([`finding.opened discovered ${NEWHIRE}`]);
});

test("what a failed first run missed still belongs to the onboarding", async () => {
  const rig = await company({ settle: false, prepare: (google) => addTeam(google, PUBLIC) });
  rig.google.faults.add({ method: "calendarList.list", error: "backendError", times: 99 });
  await expect(rig.tick()).rejects.toThrow("backendError");
  rig.google.faults.clear();
  await rig.after(16 * MINUTE);
  expect([(await rig.api.list("/v1/findings")).length, rig.told()]).toEqual([1, []]);
});

test("a run that a release without these alerts finished counts as the first", async () => {
  const rig = await company();
  const { covered, admin, ...released } = await rig.store.progress.get("discovery", runSchema);
  expect([Object.keys(covered).length, admin]).toEqual([3, ADMIN]);
  await rig.store.progress.save("discovery", released);
  addTeam(rig.google, PUBLIC);
  await rig.after(6 * HOUR);
  expect(rig.told()).toEqual([`finding.opened discovered ${TEAM}`]);
});

test("a user who is given Calendar later is a new calendar", async () => {
  const rig = await company({
    prepare: ({ workspace }) => workspace.addUser(NEWHIRE, { calendarOff: true }, PUBLIC),
  });
  rig.google.workspace.users.set(NEWHIRE, {});
  await rig.after(HOUR);
  expect(rig.told()).toEqual([`finding.opened discovered ${NEWHIRE}`]);
});

test.each([
  ["a shared calendar", TEAM, CFO, (google) => addTeam(google), { name: "Mergers", as: CFO }],
  [
    "one that the administrator shared",
    TEAM,
    ADMIN,
    (google) => addTeam(google),
    { name: "Mergers", as: CFO },
  ],
  [
    "one in nobody's list",
    TEAM,
    "gone@example.com",
    ({ workspace }) => workspace.addCalendar(TEAM),
    { name: null },
  ],
  [
    "a user's",
    NEWHIRE,
    NEWHIRE,
    ({ workspace }) => workspace.addUser(NEWHIRE, { name: "Noor" }),
    { name: "Noor" },
  ],
  [
    "a room's",
    ROOM,
    ADMIN,
    ({ workspace }) => workspace.addCalendar(ROOM, {}, { name: "Loft" }),
    { name: "Loft" },
  ],
])("the audit log reveals %s at once, and says who shared it", async (_, id, by, create, expected) => {
  const rig = await company({ attribution: {} });
  create(rig.google);
  rig.google.workspace.share(id, PUBLIC, by);
  await rig.after(5 * MINUTE);
  expect(rig.siem.events()).toMatchObject([
    {
      type: "finding.opened",
      data: {
        calendarId: id,
        summary: expect.stringContaining(`shared by ${by}`),
        findings: [{ actor: { email: by } }],
      },
    },
  ]);
  for (let tick = 0; tick < 2; tick++) await rig.after(5 * MINUTE);
  expect(await rig.api.calendar(id)).toMatchObject({ ...expected, state: "watching" });
  expect([rig.siem.requests.length, rig.google.calls("directory.users").length]).toEqual([1, 1]);
});

test("it keeps to discovery's kinds and exclusions, and asks only once about what it leaves out", async () => {
  const rig = await company({
    attribution: {},
    discovery: { resources: false, exclude: ["merg*", "new@*"] },
  });
  const { workspace } = rig.google;
  addTeam(rig.google);
  workspace.addUser(NEWHIRE);
  for (const id of [ROOM, "friend@mail.example"]) workspace.addCalendar(id);
  for (const id of [TEAM, NEWHIRE, ROOM, "friend@mail.example"]) workspace.share(id, PUBLIC, CFO);
  rig.google.faults.calls.length = 0;
  await rig.after(5 * MINUTE);
  const asked = () =>
    rig.google.faults.calls.filter(({ method }) => /^(directory|calendarList)/.test(method)).length;
  const before = asked();
  await rig.after(5 * MINUTE);
  expect((await rig.api.list("/v1/calendars")).map(({ id }) => id)).toEqual([ADMIN, CEO, CFO]);
  expect([rig.told(), asked()]).toEqual([[], before]);
});

test.each([
  [{ attribution: {} }, 2],
  [{ attribution: {}, discovery: { every: "6h" } }, 5],
  [{}, 5],
])("with %j, a day has %i walks through the users' lists, counting both ends", async (config, walks) => {
  const rig = await company({ ...config, prepare: addTeam });
  for (let run = 0; run < 4; run++) await rig.after(6 * HOUR);
  expect([
    rig.google.calls("calendarList.list").length / 3,
    rig.google.calls("directory.users").length,
  ]).toEqual([walks, 5]);
  expect((await rig.store.calendars.get(TEAM)).missed).toBeUndefined();
});

test.each([
  ["saving the calendar", { action: "put", match: /CALENDAR#team/, fail: "after" }],
  ["saving who shared it", { action: "put", match: /"found".*"grantee"/, fail: "before" }],
  ["the baseline", { action: "put", match: /VERSION#team/, fail: "after" }],
  ["the judgement", { action: "put", match: /JUDGEMENT#/, fail: "after" }],
  ["saving the findings", { action: "writeBatch", match: /FINDING#/, fail: "after" }],
  ["storing the alert", { action: "put", match: /ALERT#/, fail: "before" }],
  ["queueing the alert", { action: "send", match: /alertId/, fail: "after" }],
])("after a crash in %s, a new calendar is still told once", async (_, fault) => {
  const rig = await company({ attribution: {} });
  addTeam(rig.google);
  rig.google.workspace.share(TEAM, PUBLIC, CFO);
  rig.faults.push({ ...fault });
  await rig.after(5 * MINUTE).catch(() => {});
  expect(rig.faults).toMatchObject([{ times: 0 }]);
  await rig.redeliver();
  for (let tick = 0; tick < 2; tick++) await rig.after(MINUTE);
  expect(rig.told()).toEqual([`finding.opened discovered ${TEAM}`]);
});

test.each([
  ["", undefined],
  [", after a crash too", { action: "put", match: /ALERT#/, fail: "before" }],
])("the end of an allowance is told within a tick, for what it alone excused%s", async (_, fault) => {
  const lastDay = iso(START + DAY).slice(0, 10);
  const allow = [{ principal: "rival.example", until: lastDay }, { principal: "kim@rival.example" }];
  const rig = await company({
    policy: { allow },
    schedule: { recheck: "300d" },
    prepare: (google) =>
      google.share(CEO, { ...PUBLIC, [OUTSIDER]: "reader", "user:kim@rival.example": "reader" }),
  });
  await rig.takeSummaries();
  await rig.after(Date.parse(lastDay) + DAY - MINUTE - rig.now());
  expect(rig.told()).toEqual([]);
  if (fault) rig.faults.push({ ...fault });
  await rig.after(MINUTE);
  await rig.redeliver();
  expect(rig.siem.events()).toMatchObject([
    { data: { cause: "allowance_ended", severity: "high", findings: [{ ruleId: OUTSIDER }] } },
  ]);
  await rig.sync(CEO);
  await rig.drain();
  expect(rig.told()).toEqual([`finding.opened allowance_ended ${CEO}`]);
});

test("one user whose list always fails does not silence everyone's new calendars", async () => {
  const rig = await company({ settle: false });
  rig.google.fail("calendarList.list", ({ caller }) => caller === CEO);
  await expect(rig.tick()).rejects.toThrow("Discovery");
  addTeam(rig.google, PUBLIC);
  await expect(rig.after(16 * MINUTE)).rejects.toThrow("Discovery");
  await rig.drain();
  expect(rig.told()).toContain(`finding.opened discovered ${TEAM}`);
});

test("a room that could not be read at first still belongs to the onboarding", async () => {
  const rig = await company({
    prepare: (google) => [google.workspace.addCalendar(ROOM, PUBLIC), google.refuse(ROOM)],
  });
  rig.google.faults.clear();
  await rig.after(HOUR);
  expect([(await rig.api.list("/v1/findings")).length, rig.told()]).toEqual([1, []]);
});

test.each([{}, { [OUTSIDER]: "freeBusyReader" }])(
  "a finding that one destination was told of reaches the other after a crash, though it has closed and %j is left",
  async (rest) => {
    const rig = await company();
    const other = await receiver("other");
    rig.deploy({ alerts: [rig.siem.destination, other.destination] });
    await rig.tick();
    addTeam(rig.google, { ...PUBLIC, ...rest });
    rig.faults.push({ action: "put", match: /"destination":"other"/, fail: "before" });
    await rig.after(DAY);
    expect(other.events()).toEqual([]);
    await rig.change(TEAM, { default: null });
    await rig.redeliver();
    const opened = ({ events }) => events().filter(({ type }) => type === "finding.opened");
    expect([opened(rig.siem).length, opened(other)]).toEqual([1, opened(rig.siem)]);
  },
);

test("a retry that stalls from before a new calendar could be read leaves its findings to be told", async () => {
  const rig = await company();
  const stall = gate();
  addTeam(rig.google, PUBLIC);
  rig.google.refuse(TEAM);
  await rig.after(DAY);
  rig.faults.push({ action: "query", match: /JUDGEMENT#team@/, before: stall.hold });
  const stalled = rig.sync(TEAM, { trigger: "judging" }, 2);
  await stall.reached;
  rig.google.faults.clear();
  rig.faults.push({ action: "writeBatch", match: /ACCESS#/, fail: "before" });
  expect(await rig.sync(TEAM)).toBe(false);
  stall.release();
  await stalled;
  await rig.after(DAY);
  expect(rig.told()).toContain(`finding.opened discovered ${TEAM}`);
});
