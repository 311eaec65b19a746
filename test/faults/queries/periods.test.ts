import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { cliAt } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";

const timesOf = async (rig, path) =>
  (await rig.api.list(`${path}/versions`)).map(({ observedAt }) => observedAt).reverse();

test("a period has each stretch that touches it, with its real ends, however often the rule has changed", async () => {
  const rig = await startRig();
  const roles = Array.from({ length: 21 }, (_, index) => ["reader", "writer", null][index % 3]);
  for (const role of [...roles, "reader"]) {
    rig.advance(HOUR);
    await rig.change(CEO, { [OUTSIDER]: role });
  }
  const [, ...times] = await timesOf(rig, pathOf(CEO));
  const shifted = (index, by) => iso(Date.parse(times[index]) + by);
  const stretches = async (period) => {
    const ofPerson = await rig.api.list("/v1/access", { principal: OUTSIDER, limit: 1, ...period });
    const onCalendar = await rig.api.list(`${pathOf(CEO)}/access`, { limit: 2, ...period });
    expect(onCalendar.filter(({ principal }) => principal === OUTSIDER)).toMatchObject(
      ofPerson.map(({ shared, ...stretch }) => stretch),
    );
    return ofPerson.map(({ role, since, until }) => [
      role,
      times.indexOf(since),
      until && times.indexOf(until),
    ]);
  };
  expect(await stretches({ since: shifted(0, 1), until: shifted(3, 1) })).toEqual([
    ["reader", 0, 1],
    ["writer", 1, 2],
    ["reader", 3, 4],
  ]);
  expect(await stretches({ since: times[2], until: shifted(3, -1) })).toEqual([]);
  expect(await stretches({ since: shifted(19, 1) })).toEqual([
    ["writer", 19, 20],
    ["reader", 21, null],
  ]);
});

test("an instant is a period of no length, and neither reads more as the history grows", async () => {
  const rig = await startRig();
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  const [, at] = await timesOf(rig, pathOf(CEO));
  const readsAfter = async (changes) => {
    for (let index = 0; index < changes; index++) {
      rig.advance(MINUTE);
      await rig.change(CEO, { [OUTSIDER]: index % 2 ? "reader" : "writer" });
    }
    rig.calls.length = 0;
    const access = await rig.api.list("/v1/access", { principal: OUTSIDER, at });
    const stretches = await rig.api.list("/v1/access", { principal: OUTSIDER, since: at, until: at });
    expect(access).toMatchObject([{ calendarId: CEO, role: "reader", since: at }]);
    expect(stretches.map(({ until, ...rest }) => rest)).toEqual(access);
    return rig.calls.map(({ output }) => output?.items?.length ?? 0).sort();
  };
  expect(await readsAfter(20)).toEqual(await readsAfter(20));
});

test("access through groups lasts while both the membership and the rule do, seen from either side", async () => {
  const rig = await startWithGroups();
  const since = iso(rig.now());
  for (const members of [JOIN, { [`user:${EVE}`]: null }, JOIN]) await rig.setMembers(TEMPS, members);
  await rig.change(CEO, { [`group:${STAFF}`]: null });
  const [, joined, left, rejoined] = await timesOf(rig, `/v1/groups/${TEMPS}`);
  const [, revoked] = await timesOf(rig, pathOf(CEO));
  const through = [TEMPS, STAFF];
  const onCeo = [
    { calendarId: CEO, role: "writer", through, since: joined, until: left },
    { calendarId: CEO, role: "writer", through, since: rejoined, until: revoked },
  ];
  expect(await rig.api.list("/v1/access", { principal: EVE, since })).toMatchObject([
    ...onCeo,
    { calendarId: CFO, since: joined, until: left },
    { calendarId: CFO, since: rejoined, until: null },
  ]);
  const people = await rig.api.list(`${pathOf(CEO)}/access`, { since, people: true, limit: 2 });
  expect(people.filter(({ principal }) => principal === `user:${EVE}`)).toMatchObject(onCeo);
  const { stdout } = await cliAt(rig.url)("show", CEO, "--since", since, "--people", "--format", "csv");
  expect(stdout).toContain(`user:${EVE},writer,group:${STAFF},${joined},${left},,${TEMPS} > ${STAFF}`);
});

test("a stretch says if the calendar could not be seen for a part of it, and a bad period is refused", async () => {
  const rig = await startRig({ prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }) });
  await rig.api.unwatch(CEO);
  rig.advance(DAY);
  await rig.tick();
  expect(await rig.api.get("/v1/access", { principal: OUTSIDER, since: "1h" })).toMatchObject({
    items: [{ until: null, gap: { cause: "stopped" } }],
    warnings: expect.arrayContaining([expect.stringContaining("has not been watched")]),
  });
  for (const query of ["since=1h&at=2h", "since=1h&until=2h", "since=2999-01-01"])
    expect((await rig.api.request("GET", `/v1/access?principal=public&${query}`)).status, query).toBe(400);
});

test("a calendar's people and timeline say so if one of its groups has not been read", async () => {
  const prepare = (google) => {
    nestedCompany(google);
    google.fail("directory.members", ({ calendarId }) => calendarId === TEMPS);
  };
  const rig = await startWithGroups({ prepare });
  for (const [path, query] of [
    [`${pathOf(CEO)}/access`, { people: true }],
    ["/v1/events", { calendar: CEO }],
  ])
    expect((await rig.api.get(path, { since: "1m", ...query })).warnings, path).toContain(
      `group:${TEMPS} has not been read yet. Ask again in a few minutes.`,
    );
});
