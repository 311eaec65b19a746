// Questions that were answered with an all-clear which aclwatch had not checked.
import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { cliAt } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { EVE, JOIN, STAFF, startWithGroups, TEMPS, withEve } from "#test/groups";
import { startRig } from "#test/rig";

const NO_ALL_CLEAR = "None is known, but this is no all-clear";
const kindsOf = async (rig, path, query) => (await rig.api.get(path, query)).unknowns.map(({ kind }) => kind);
const check = (rig) => cliAt(rig.url)("findings", "--fail-on", "low");

test("a check passes only if a calendar is watched, and then says what it covers", async () => {
  const rig = await startRig();
  expect(await check(rig)).toMatchObject({
    code: 0,
    stderr: "No open finding. This covers the 1 watched calendar, and not the members of groups.\n",
  });
  await rig.api.unwatch(CEO);
  await rig.tick();
  expect(await check(rig)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/No calendar is watched.*aclwatch watch.*no all-clear/s),
  });
});

test("without an administrator a group's members are unknown, if a rule names one", async () => {
  const config = { google: {}, people: undefined, calendars: [{ id: CEO, as: CEO }] };
  const rig = await startRig({ config });
  expect((await check(rig)).code).toBe(0);
  await rig.change(CEO, { [`group:${STAFF}`]: "writer" });
  expect(await check(rig)).toMatchObject({ code: 1, stderr: expect.stringContaining("Set `google.admin`") });
});

test("nobody was watching before the first start, which the changes and the report say", async () => {
  const rig = await startRig();
  rig.advance(2 * MINUTE);
  const cli = cliAt(rig.url);
  const since = iso(rig.now() - 90 * DAY);
  expect((await cli("changes", "--since", since)).stderr).toContain(NO_ALL_CLEAR);
  expect((await cli("changes")).stderr).toContain("No change matches.");
  const { stdout } = await cli("report", "--since", since, "--until", iso(rig.now() - DAY));
  expect(stdout).toContain(NO_ALL_CLEAR);
  expect(stdout).not.toMatch(/No outsider had access|There was no serious change/);
});

test("findings are not judged from a group's change until each of its calendars has been", async () => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers(TEMPS, JOIN);
  rig.advance(MINUTE);
  await rig.sync(`group:${TEMPS}`);
  expect((await rig.api.get("/v1/findings")).unknowns).toMatchObject([
    { kind: "not_judged" },
    { kind: "not_judged" },
  ]);
  await rig.drain();
  expect(await rig.api.get("/v1/findings")).toMatchObject({ items: [{}, {}], unknowns: [] });
});

test("an entry of the audit log that has been read but not matched leaves the actors unknown", async () => {
  const rig = await startRig({ config: { attribution: {} } });
  const at = iso(rig.now());
  await rig.store.entries.create({
    id: "e",
    calendarId: CEO,
    grantee: EVE,
    level: "read",
    at,
    matchAt: rig.now() + HOUR,
    revision: 0,
  });
  rig.advance(10 * MINUTE);
  await rig.tick();
  expect((await rig.api.get("/v1/changes", { actor: CFO })).unknowns).toMatchObject([
    { kind: "actors_not_known", since: at },
  ]);
});

test("a member's access is dated from their join", async () => {
  const rig = await startWithGroups();
  const before = iso(rig.now());
  await rig.setMembers(TEMPS, JOIN);
  const access = await rig.api.list("/v1/access", { principal: EVE });
  expect(access.map(({ since }) => since > before)).toEqual([true, true]);
});

test("a calendar that was deleted gives no access, and is no unknown", async () => {
  const id = "plans@group.calendar.google.com";
  const prepare = ({ workspace }) =>
    workspace.addCalendar(id, { [`user:${CFO}`]: "owner", [OUTSIDER]: "reader" }, { dataOwner: CFO });
  const rig = await startRig({ config: { discovery: {} }, prepare });
  const pass = async (count) => {
    for (let tick = 0; tick < count; tick++) await rig.tick().then(() => rig.advance(3 * HOUR));
    await rig.tick();
  };
  await pass(2);
  expect(await rig.api.list("/v1/access", { principal: OUTSIDER })).toHaveLength(1);
  rig.google.workspace.calendars.delete(id);
  await pass(30);
  expect(await rig.api.calendar(id)).toMatchObject({ state: "stopped", reason: "gone" });
  expect(await rig.api.get("/v1/access", { principal: OUTSIDER })).toMatchObject({ items: [], unknowns: [] });
});

test("many calendars' first listings are one unknown, and none for a time after them", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  const since = iso(rig.now());
  rig.advance(10 * MINUTE);
  expect(await kindsOf(rig, "/v1/access", { principal: EVE, since: "30d" })).toEqual(["before_baseline"]);
  expect(await kindsOf(rig, "/v1/access", { principal: EVE, since })).toEqual([]);
});

test("a refused calendar is an unknown only of the answers that it could change", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  rig.google.refuse(CFO);
  await rig.change(CFO, {});
  const kinds = (calendar) => kindsOf(rig, "/v1/findings", calendar && { calendar });
  expect(await Promise.all([undefined, CFO, "cf*@example.com", CEO, "ce*@example.com"].map(kinds))).toEqual([
    ["unreadable"],
    ["unreadable"],
    ["unreadable"],
    [],
    [],
  ]);
});

test("a selector that matches nothing is no all-clear", async () => {
  expect(await kindsOf(await startRig(), "/v1/findings", { calendar: "typo*@example.com" })).toEqual([
    "selector",
  ]);
});

test("thousands of first listings hide no time before them, and put no later answer in doubt", async () => {
  const rig = await startRig();
  const at = iso(rig.now() - DAY);
  for (let index = 0; index < 2100; index++)
    await rig.store.gaps.save(`u${index}@example.com`, { cause: "stopped", since: 0, until: rig.now() });
  rig.advance(2 * MINUTE);
  expect(await kindsOf(rig, "/v1/findings", { calendar: "ceo*@example.com", at })).toEqual([
    "before_baseline",
  ]);
  expect(await kindsOf(rig, "/v1/changes")).toEqual([]);
});

test("a calendar whose reader was suspended before it was ever read is unknown", async () => {
  const prepare = ({ workspace }) => Object.assign(workspace.users.get(CFO), { suspended: true });
  const calendars = [CEO, CFO].map((id) => ({ id, as: id }));
  const rig = await startRig({ config: { google: {}, calendars }, prepare });
  expect((await rig.api.get("/v1/findings")).unknowns).toMatchObject([{ kind: "unreadable", subject: CFO }]);
});

test("while Google refuses the list of groups, any address may be a group's", async () => {
  const prepare = (google) =>
    google.faults.add({ method: "directory.groups", error: "forbidden", times: 999 });
  const rig = await startWithGroups({ prepare });
  for (const query of [{}, { calendar: CEO }])
    expect(await kindsOf(rig, "/v1/findings", query)).toContain("outage");
});
