import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { ADMIN, CEO, CFO } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

const BO = "bo@example.com";
const TEAM = "team@group.calendar.google.com";
const ROOMS = Array.from({ length: 12 }, (_, index) => `room${index}@resource.calendar.google.com`);

const told = (rig) => rig.siem.events().map(({ type, data }) => `${type} ${data.severity}`);
const isBlind = async (rig) => (await rig.api.get("/v1/findings")).blind;
const unknownsOf = async (rig) =>
  (await rig.api.get("/v1/findings")).unknowns.map(({ kind, subject }) => `${kind} ${subject}`);
const update = (rig, user, details) => Object.assign(rig.google.workspace.users.get(user), details);

async function wait(rig, time) {
  rig.google.oauth.forgetTokens();
  rig.advance(time);
  await rig.tick();
}

function withBo(config = {}) {
  const prepare = ({ workspace }) => {
    workspace.addUser(BO);
    workspace.addCalendar(TEAM, { [`user:${BO}`]: "owner", [`user:${CFO}`]: "owner" });
  };
  return startRig({ config: { calendars: [CEO, BO, { id: TEAM, as: BO }], ...config }, prepare });
}

test.each(["access_denied", "invalid_account", "invalid_request"])(
  "when one user's token is refused with %s, others read their calendars, and a true outage is still told",
  async (tokenError) => {
    const rig = await withBo();
    update(rig, BO, { tokenError });
    rig.google.oauth.forgetTokens();
    for (const id of [BO, TEAM]) await rig.change(id, { default: "reader" });
    await wait(rig, MINUTE);
    expect(told(rig)).toEqual(Array(2).fill("calendar.acl.changed critical"));
    expect(await rig.api.list("/v1/calendars")).toMatchObject([
      { id: BO, state: "watching", as: ADMIN, error: null },
      { id: CEO, as: null },
      { id: TEAM, state: "watching", as: CFO, error: null },
    ]);
    expect([await isBlind(rig), rig.log.counts.CredentialsRefused]).toEqual([false, undefined]);

    Object.assign(rig.google.oauth, { delegatedScopes: [], missingScopeError: "access_denied" });
    await wait(rig, 6 * HOUR);
    expect([told(rig).slice(2), await isBlind(rig)]).toEqual([["calendar.unreadable critical"], true]);
  },
);

test("a refused user whom nobody can stand in for is that user's trouble alone", async () => {
  const calendars = [CEO, BO].map((id) => ({ id, as: id }));
  const rig = await withBo({ google: {}, calendars });
  update(rig, BO, { tokenError: "access_denied" });
  await wait(rig, 6 * HOUR);
  const error = expect.stringContaining(`Check that ${BO} is an active user`);
  expect(rig.siem.events()).toMatchObject([
    { data: { calendarId: BO, severity: "high", credentials: false, error } },
  ]);
  expect(await unknownsOf(rig)).toEqual([`unreadable ${BO}`]);
});

test.each(["config", "hand"])(
  "a suspended user, watched by %s, is read as the administrator, and as themselves after a restart",
  async (source) => {
    const rig = await startRig();
    if (source === "hand") await rig.api.watch(CEO).then(rig.tick);
    update(rig, CEO, { suspended: true });
    await rig.change(CEO, { default: "reader" });
    await wait(rig, MINUTE);
    expect(told(rig)).toEqual(["calendar.acl.changed critical"]);
    expect(rig.google.channels.live(CEO).at(-1).caller).toBe(ADMIN);

    update(rig, CEO, { suspended: false });
    rig.deploy({}, { ACLWATCH_BOOT_ID: "another" });
    await wait(rig, MINUTE);
    expect(await rig.api.calendar(CEO)).toMatchObject({ state: "watching", as: null });
  },
);

const addRooms = ({ workspace }) => ROOMS.map((id) => workspace.addCalendar(id));

async function withoutAdmin(calendars, config = {}) {
  const rig = await startRig({ config: { calendars, ...config }, prepare: addRooms });
  rig.google.workspace.users.delete(ADMIN);
  await wait(rig, 6 * HOUR);
  return rig;
}

test("a deleted administrator is one alert that names them, and a new one is one recovery", async () => {
  const rig = await withoutAdmin([ADMIN, CEO, ...ROOMS]);
  const [summary, error] = [`read as ${ADMIN}`, `Set google.admin, now ${ADMIN}`].map((text) =>
    expect.stringContaining(text),
  );
  expect(rig.siem.events()).toMatchObject([{ data: { reader: ADMIN, credentials: false, summary, error } }]);
  expect(await isBlind(rig)).toBe(true);

  update(rig, CFO, { admin: true });
  rig.deploy({ google: { admin: CFO }, calendars: [CEO, ...ROOMS] });
  await wait(rig, MINUTE);
  expect([told(rig).slice(1), await isBlind(rig)]).toEqual([["calendar.recovered high"], false]);
});

test("with no other reader to try, the one alert names the administrator all the same", async () => {
  const rig = await withoutAdmin(ROOMS);
  expect(rig.siem.events()).toMatchObject([{ data: { error: expect.stringContaining(ADMIN) } }]);
});

test("when one calendar recovers and the others of its reader do not, that is told again, once", async () => {
  const rig = await withoutAdmin([CEO, ...ROOMS.slice(0, 3)]);
  update(rig, CFO, { admin: true });
  await rig.api.watch(ROOMS[0], { as: CFO });
  await rig.tick();
  for (let round = 0; round < 2; round++) await wait(rig, HOUR);
  expect(told(rig)).toEqual(["unreadable", "recovered", "unreadable"].map((type) => `calendar.${type} high`));
});

test("an unwatch during an outage does not make it news again", async () => {
  const rig = await withoutAdmin([CEO, ...ROOMS.slice(0, 2)]);
  await rig.api.unwatch(ROOMS[0]);
  for (let round = 0; round < 2; round++) await wait(rig, HOUR);
  expect(told(rig)).toEqual(["calendar.unreadable high"]);
});

test("a refusal of everyone is the credentials' fault, whatever Google calls it", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  rig.google.faults.add({ method: "acl.list", error: "forbidden", times: 999 });
  await wait(rig, 6 * HOUR);
  expect(told(rig)).toEqual(["calendar.unreadable critical"]);
});

test("a calendar's own trouble does not hide a revoked key", async () => {
  const rig = await startRig();
  rig.google.refuse(CEO);
  await rig.change(CEO, {});
  rig.google.faults.clear();
  rig.google.oauth.revoked = true;
  await wait(rig, HOUR);
  expect(told(rig)).toEqual(["calendar.unreadable high", "calendar.unreadable critical"]);
});

test("many users without Calendar do not hide an outage from --fail-on", async () => {
  const rig = await startRig();
  for (let index = 0; index < 25; index++)
    await rig.store.gaps.save(`a${index}@example.com`, {
      cause: "unreadable",
      reason: "notACalendarUser",
      neverRead: true,
      since: 1,
    });
  expect(await isBlind(rig)).toBe(false);
  rig.google.oauth.revoked = true;
  await rig.change(CEO, {});
  expect(await isBlind(rig)).toBe(true);
});

test.each(["forbidden", "notACalendarUser", "accessNotConfigured"])(
  "one passing %s is no alert, and moves no reader",
  async (error) => {
    const rig = await startRig();
    rig.google.faults.add({ method: "acl.list", error });
    await rig.change(CEO, { default: "reader" });
    expect(told(rig)).toEqual(["calendar.acl.changed critical"]);
    expect((await rig.api.calendar(CEO)).as).toBeNull();
  },
);

test("a refusal that cannot be looked into is neither blamed on anyone nor forgotten", async () => {
  const rig = await startRig();
  const down = () => new Response(null, { status: 503, headers: { "retry-after": "60" } });
  rig.google.refuse(CEO);
  rig.google.faults.add({ method: "acl.list", calendarId: "primary", reply: down });
  await rig.change(CEO, {});
  expect([told(rig), rig.failed.length]).toEqual([[], 1]);
  await rig.redeliver();
  expect(told(rig)).toEqual(["calendar.unreadable high"]);
});

test("an administrator who has lost the role is one alert too, and one lost room is not their fault", async () => {
  const rig = await startRig({ config: { calendars: [CEO, ...ROOMS.slice(0, 4)] }, prepare: addRooms });
  rig.google.workspace.calendars.delete(ROOMS[0]);
  await wait(rig, 6 * HOUR);
  expect(await unknownsOf(rig)).toEqual([`unreadable ${ROOMS[0]}`]);
  update(rig, ADMIN, { admin: false });
  await wait(rig, 6 * HOUR);
  expect([rig.siem.events().map(({ data }) => data.reader), await unknownsOf(rig)]).toEqual([
    [undefined, ADMIN],
    expect.arrayContaining(["outage credentials"]),
  ]);
});

test("an administrator without Calendar, who reads for nobody, is a user like any other", async () => {
  const prepare = ({ workspace }) => Object.assign(workspace.users.get(ADMIN), { calendarOff: true });
  const rig = await startRig({ config: { calendars: [], discovery: { users: true } }, prepare });
  await wait(rig, HOUR);
  expect([told(rig), await isBlind(rig)]).toEqual([[], false]);
});

test("the service account's own reading shows that the key is good", async () => {
  const prepare = ({ workspace, oauth }) => {
    workspace.addUser(BO);
    workspace.addCalendar(TEAM, { [`user:${oauth.email}`]: "writer" });
  };
  const rig = await startRig({ config: { google: {}, calendars: [TEAM, { id: BO, as: BO }] }, prepare });
  await rig.takeSummaries();
  rig.google.workspace.users.delete(BO);
  await wait(rig, 6 * HOUR);
  rig.google.oauth.revoked = true;
  await wait(rig, 6 * HOUR);
  expect(told(rig)).toEqual(["calendar.unreadable high", "calendar.unreadable critical"]);
});

test.each([
  [ROOMS[0], CEO],
  [CEO, ROOMS[0]],
])("when delegation is removed, the token that still reads %s misleads nobody", async (warm, cold) => {
  const rig = await startRig({ config: { calendars: [warm, cold] }, prepare: addRooms });
  rig.deploy();
  rig.advance(MINUTE);
  await rig.sync(warm);
  rig.google.oauth.delegatedScopes = [];
  await rig.change(cold, {});
  expect(told(rig)).toEqual(["calendar.unreadable critical"]);
});

test("a destination that wants only some of a reader's calendars hears that they are still refused", async () => {
  const own = await receiver("own");
  const alerts = [{ ...own.destination, calendars: [ROOMS[0], ROOMS[2]] }];
  const rig = await withoutAdmin([CEO, ...ROOMS.slice(0, 3)], { alerts });
  update(rig, CFO, { admin: true });
  await rig.api.watch(ROOMS[0], { as: CFO });
  for (const id of ROOMS.slice(0, 3)) await rig.sync(id).then(() => rig.advance(MINUTE));
  await rig.drain();
  expect(own.events().map(({ type }) => type)).toEqual([
    "calendar.unreadable",
    "calendar.recovered",
    "calendar.unreadable",
  ]);
});

test("a gap that was blamed by Google's wording is looked into after an upgrade", async () => {
  const rig = await startRig({ config: { calendars: [CEO, ROOMS[0]] }, prepare: addRooms });
  rig.google.workspace.users.delete(ADMIN);
  const message =
    'invalid_grant: Google answered 400, "Invalid email or User ID". There is no such active user.';
  const gap = { cause: "unreadable", since: rig.now(), reason: "invalid_grant", message, credentials: false };
  await rig.store.calendars.update(await rig.store.calendars.get(ROOMS[0]), (room) => ({ ...room, gap }));
  await wait(rig, 6 * HOUR);
  expect(rig.siem.events()).toMatchObject([{ data: { reader: ADMIN } }]);
});

test("several suspended users beside a deleted administrator are not a refusal of everyone", async () => {
  const away = ["a1", "a2", "a3"].map((name) => `${name}@example.com`);
  const prepare = (google) => [addRooms(google), away.map((user) => google.workspace.addUser(user))];
  const rig = await startRig({ config: { calendars: [...away, CEO, ROOMS[0]] }, prepare });
  rig.google.workspace.users.delete(ADMIN);
  for (const user of away) update(rig, user, { suspended: true });
  await rig.change(ROOMS[0], {});
  expect(told(rig)).toEqual(["calendar.unreadable high"]);
});
