import { expect, test } from "vitest";
import { DAY, iso, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { START } from "#test/clock";
import { ADMIN, CEO, CFO } from "#test/factories";
import { EVE, EXPOSED, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS, withEve } from "#test/groups";
import { receiver } from "#test/servers";

const listings = (rig) => rig.google.calls("acl.list").length;

test("an outsider who joins a nested group is one alert, with findings and a path, and no call to Calendar", async () => {
  const rig = await startWithGroups({ config: { schedule: { recheck: "300d" } } });
  const before = [listings(rig), iso(rig.now())];
  await rig.setMembers(TEMPS, JOIN);
  expect(rig.siem.events()).toMatchObject([
    {
      type: "group.members.changed",
      data: {
        group: TEMPS,
        version: 2,
        severity: "critical",
        summary: `${EVE} joined ${TEMPS}, and can now change events on 1 calendar`,
        changes: [{ kind: "granted", ruleId: `user:${EVE}`, policy: "external-write" }],
        calendarCount: 2,
        calendars: [
          { calendarId: CEO, role: "writer" },
          { calendarId: CFO, role: "reader" },
        ],
      },
    },
  ]);
  expect(await rig.findings()).toEqual(EXPOSED);
  expect((await rig.api.list("/v1/findings"))[0]).toMatchObject({ outsiderCount: 1, outsiders: [EVE] });
  expect(await rig.api.list("/v1/access", { principal: "*@outside.test" })).toMatchObject(
    [CEO, CFO].map((calendarId) => ({ calendarId, via: "group", through: [TEMPS, STAFF] })),
  );
  expect(await rig.api.list("/v1/access", { principal: EVE, at: before[1] })).toEqual([]);
  expect([listings(rig), (await rig.api.calendar(CEO)).version]).toEqual([before[0], 1]);
  expect(await rig.api.list(`${pathOf(CEO)}/membership-changes`)).toMatchObject([
    { group: TEMPS, ruleId: `user:${EVE}`, through: [TEMPS, STAFF] },
  ]);

  await rig.api.unwatch(CEO);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  expect([rig.told().at(-1), await rig.findings()]).toEqual(["group.members.changed info", []]);
  expect(await rig.api.list(`${pathOf(CEO)}/membership-changes`)).toHaveLength(1);

  await rig.setMembers(TEMPS, { [`group:${STAFF}`]: "MEMBER", ...JOIN });
  expect(rig.siem.events().at(-1).data.summary).toContain(`${EVE} joined`);
});

test("without `people` nothing changes; turning it on opens findings in silence, and turning it off closes them", async () => {
  const rig = await startWithGroups({ config: { people: false }, prepare: withEve });
  const access = () => rig.api.get("/v1/access", { principal: EVE });
  const plain = await access();
  expect([plain.items, await rig.findings(), [...rig.google.oauth.requestedScopes]]).toEqual([
    [],
    [],
    ["calendar.acls.readonly"],
  ]);
  rig.deploy({ people: {} });
  await rig.pass(MINUTE, MINUTE, MINUTE);
  expect([await rig.findings(), rig.told()]).toEqual([EXPOSED, []]);
  expect((await rig.api.get("/v1/access", { principal: EVE, at: plain.at })).unknowns).toMatchObject([
    { kind: "before_baseline", until: expect.any(String) },
  ]);
  expect((await rig.api.get("/v1/overview")).coverage).toMatchObject([{ count: 2 }]);

  rig.deploy({ people: false });
  await rig.pass(MINUTE);
  expect([await rig.findings(), rig.told().sort()]).toEqual([
    [],
    ["settings.changed critical", "settings.changed high"],
  ]);
  expect(await access()).toEqual({ ...plain, at: expect.any(String) });
});

test("an insider who joins is `info`, and has no calendar judged again", async () => {
  const rig = await startWithGroups({ config: { schedule: { recheck: "300d" } } });
  rig.calls.length = 0;
  await rig.setMembers(STAFF, { "user:new@example.com": "MEMBER" });
  expect([rig.told(), await rig.findings()]).toEqual([["group.members.changed info"], []]);
  expect(
    rig.calls.filter(({ action, input }) => action === "put" && /^CALENDAR#c/.test(input.item.pk)),
  ).toEqual([]);
  await rig.setMembers(STAFF, { customer: "MEMBER" });
  expect(await rig.api.list("/v1/access", { principal: ADMIN })).toMatchObject([
    { through: [STAFF] },
    { through: [STAFF] },
  ]);
});

test("sharing with a group that has an outsider is as severe, and is reverted; a standing rule is not", async () => {
  const policy = { rules: { "external-write": { action: "revert" } } };
  const rig = await startWithGroups({ config: { policy, undo: { enabled: true } } });
  await rig.setMembers(TEMPS, JOIN);
  await rig.change(CFO, { [`group:${TEMPS}`]: "writer" });
  expect(rig.told().slice(0, 2)).toEqual(["group.members.changed critical", "calendar.acl.changed critical"]);
  expect([rig.google.roles(CEO)[`group:${STAFF}`], rig.google.roles(CFO)[`group:${TEMPS}`]]).toEqual([
    "writer",
    undefined,
  ]);
});

test.each([
  ["", undefined],
  [", after a crash in storing it", { action: "put", match: /finding.opened/, fail: "before" }],
  [", after a crash in saving the group's summary", { action: "put", match: /"group_read"/, fail: "before" }],
])("sharing with a group that is new to us is followed by finding.opened%s", async (_, fault) => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers("outer@example.com", { "group:inner@example.com": "MEMBER" });
  rig.google.workspace.setMembers("inner@example.com", { ...JOIN, "group:outer@example.com": "MEMBER" });
  if (fault) rig.faults.push({ ...fault });
  await rig.change(CEO, { "group:outer@example.com": "reader" });
  await rig.redeliver();
  await rig.pass(MINUTE);
  expect(rig.told()).toEqual(["calendar.acl.changed info", "finding.opened high"]);
  expect(rig.siem.events()[1].data.summary).toContain(
    `the group outer@example.com, with ${EVE}, can see event details`,
  );
});

test("putting a group that is new to us into another is one alert, which knows of its outsiders", async () => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers("outer@example.com", { "group:inner@example.com": "MEMBER" });
  rig.google.workspace.setMembers("inner@example.com", { ...JOIN, [`group:${STAFF}`]: "MEMBER" });
  await rig.setMembers(TEMPS, { "group:outer@example.com": "MEMBER" });
  await rig.pass(MINUTE);
  expect([rig.told(), await rig.findings()]).toEqual([["group.members.changed critical"], EXPOSED]);
});

test("allowances apply to the members, and their end is told; one for the company's domain excuses none", async () => {
  const until = iso(START + DAY).slice(0, 10);
  const allow = [
    { principal: "outside.test", upTo: "reader", until },
    { principal: "example.com", upTo: "owner" },
  ];
  const rig = await startWithGroups({ config: { policy: { allow } }, prepare: withEve });
  expect(await rig.findings()).toEqual(EXPOSED.slice(0, 1));
  await rig.pass(Date.parse(until) + DAY - rig.now());
  expect(await rig.findings()).toEqual(EXPOSED);
  expect(rig.siem.events()).toMatchObject([{ data: { calendarId: CFO, cause: "allowance_ended" } }]);

  rig.deploy({ policy: { allow: [{ principal: `group:${STAFF}`, upTo: "writer" }] } });
  await rig.setMembers(TEMPS, { "user:second@outside.test": "MEMBER" });
  expect([await rig.findings(), rig.told().slice(-3).sort()]).toEqual([
    [],
    ["group.members.changed info", "settings.changed critical", "settings.changed high"],
  ]);
});

test("a destination with a pattern hears of a join that opens one of its calendars", async () => {
  const chief = await receiver("chief");
  const other = await receiver("other");
  const alerts = [
    { ...chief.destination, calendars: "cfo@*" },
    { ...other.destination, calendars: "admin@*" },
  ];
  const rig = await startWithGroups({ config: { alerts, calendars: [ADMIN, CEO, CFO] } });
  await rig.setMembers(TEMPS, JOIN);
  expect([chief.requests.length, other.requests.length]).toEqual([1, 0]);
});

test.each([
  ["the commit", { action: "put", match: /VERSION#group/, fail: "after" }],
  ["the members' rows", { action: "writeBatch", match: /MEMBER#/, fail: "before" }],
  ["saving a summary", { action: "put", match: /^(?=.*CALENDAR#group:staff).*outsiderCount/, fail: "after" }],
  ["queueing the calendars", { action: "send", match: /trigger\\":\\"judging/, fail: "before" }],
  ["storing the alert", { action: "put", match: /ALERT#/, fail: "after" }],
])("after a crash in %s, a join is still one alert, and opens its findings", async (_, fault) => {
  const rig = await startWithGroups({ config: { schedule: { recheck: "300d" } } });
  rig.faults.push({ ...fault });
  await rig.setMembers(TEMPS, JOIN);
  expect(rig.faults).toMatchObject([{ times: 0 }]);
  await rig.redeliver();
  expect([rig.told(), await rig.findings()]).toEqual([["group.members.changed critical"], EXPOSED]);
});

test("a new group that is made an owner is looked into, though the rule already breaks a lesser policy", async () => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers("new@example.com", JOIN);
  await rig.change(CEO, { "group:new@example.com": "owner" });
  expect(rig.told()).toEqual(["calendar.acl.changed medium", "finding.opened critical"]);
});

test("an allowance for a group does not excuse it inside another", async () => {
  const rig = await startWithGroups({
    config: { policy: { allow: [{ principal: "group:vendors@example.com", upTo: "writer" }] } },
    prepare: (google) => [nestedCompany(google), google.workspace.setMembers("vendors@example.com", JOIN)],
  });
  await rig.setMembers(STAFF, { "group:vendors@example.com": "MEMBER" });
  expect([rig.told(), await rig.findings()]).toEqual([["group.members.changed critical"], EXPOSED]);
});

test("a calendar has a join that came after its baseline, although the worker died before it could record that listing", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  await rig.api.watch(CFO);
  rig.faults.push({ action: "put", match: /VERSION#cfo/, fail: "after" });
  await rig.tick();
  rig.advance(MINUTE);
  rig.google.workspace.setMembers(TEMPS, JOIN);
  await rig.sync(`group:${TEMPS}`);
  rig.advance(MINUTE);
  await rig.redeliver();
  expect(await rig.api.list(`${pathOf(CFO)}/membership-changes`)).toMatchObject([{ ruleId: `user:${EVE}` }]);
});
