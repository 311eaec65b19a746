import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "../../support/api.ts";
import { ADMIN, CEO, CFO } from "../../support/factories.ts";
import { EVE, JOIN, STAFF, startWithGroups } from "../../support/groups.ts";

const ALIAS = "team@example.com";
const SPELLINGS = [`user:${STAFF}`, `group:${ALIAS}`, `user:${ALIAS}`];
const LEAVE = { [`user:${EVE}`]: null };

/** Staff has an alias. `rules` has the one rule, a writer's, that each calendar has for it. */
const company =
  (rules, members = {}) =>
  ({ workspace }) => {
    workspace.setMembers(STAFF, { [`user:${CFO}`]: "OWNER", ...members });
    workspace.groupAliases.set(ALIAS, STAFF);
    for (const [id, ruleId] of Object.entries(rules)) workspace.calendars.get(id).rules.set(ruleId, "writer");
  };
const accessOf = async (rig, query) =>
  (await rig.api.list("/v1/access", { principal: EVE, ...query })).map(({ calendarId }) => calendarId);
const followed = async (rig) =>
  (await rig.api.list("/v1/groups")).flatMap(({ address, state }) => (state === "stopped" ? [] : address));

test.each(SPELLINGS)("%s is judged and expanded like the group's own rule", async (ruleId) => {
  const rig = await startWithGroups({ prepare: company({ [CEO]: ruleId }, JOIN) });
  const since = iso(rig.now());
  expect(await rig.api.list("/v1/findings")).toMatchObject([
    { ruleId, policy: "external-write", severity: "critical", outsiders: [EVE] },
  ]);
  expect([rig.summaries.length, rig.told(), await followed(rig)]).toEqual([1, [], [STAFF]]);
  expect([await accessOf(rig), await accessOf(rig, { since })]).toEqual([[CEO], [CEO]]);
  expect(await rig.api.list(`${pathOf(CEO)}/people`)).toContainEqual(
    expect.objectContaining({ principal: EVE, ruleId, through: [STAFF], outsider: true }),
  );
  expect(JSON.stringify(await rig.api.list(`${pathOf(CEO)}/access`, { since, people: "true" }))).toContain(
    EVE,
  );

  await rig.pass(DAY, HOUR, HOUR);
  await rig.setMembers(STAFF, LEAVE);
  expect([await rig.findings(), await accessOf(rig), await followed(rig)]).toEqual([[], [], [STAFF]]);
});

test.each(SPELLINGS)(
  "a join is told once and judged at once, for the group's rule and for %s",
  async (ruleId) => {
    const rig = await startWithGroups({
      config: { people: {}, attribution: { every: "1m" } },
      prepare: company({ [CEO]: `group:${STAFF}`, [CFO]: ruleId }),
    });
    rig.google.workspace.setMembers(STAFF, JOIN, ADMIN);
    await rig.pass(MINUTE, MINUTE);
    expect(rig.told()).toEqual(["group.members.changed critical"]);
    expect(
      rig.siem
        .events()[0]
        .data.calendars.map(({ calendarId }) => calendarId)
        .sort(),
    ).toEqual([CEO, CFO]);
    expect(await rig.findings()).toEqual([
      `${CEO} group:${STAFF} external-write`,
      `${CFO} ${ruleId} external-write`,
    ]);
    expect(await rig.api.list("/v1/groups")).toMatchObject([{ address: STAFF }]);
    expect(await rig.api.list(`${pathOf(CFO)}/membership-changes`)).toHaveLength(1);
    for (const path of ["", "/members", "/versions"])
      expect(JSON.stringify(await rig.api.get(`/v1/groups/${ALIAS}${path}`))).toContain('"version":2');
  },
);

test.each(SPELLINGS)(
  "%s is told at once though the group is newer than the directory's reading",
  async (ruleId) => {
    const rig = await startWithGroups({ prepare: () => {} });
    company({}, JOIN)(rig.google);
    await rig.change(CEO, { [ruleId]: "writer" });
    expect([rig.told(), await followed(rig)]).toEqual([
      ["calendar.acl.changed info", "finding.opened critical"],
      [STAFF],
    ]);
  },
);

test("a rule that turns out to be a followed group's is told, though the join's alert left it out", async () => {
  const rig = await startWithGroups({
    prepare: company({ [CEO]: `group:${STAFF}`, [CFO]: "user:new@example.com" }),
  });
  await rig.setMembers(STAFF, JOIN);
  await rig.takeSummaries();
  rig.google.workspace.groupAliases.set("new@example.com", STAFF);
  await rig.pass(HOUR, MINUTE);
  expect(rig.told()).toEqual(["group.members.changed critical", "finding.opened critical"]);
});

test.each(SPELLINGS)("an allowance for the group excuses %s, and a join through it", async (ruleId) => {
  const policy = { allow: [{ principal: `group:${STAFF}`, upTo: "writer" }] };
  const rig = await startWithGroups({ config: { policy }, prepare: company({ [CEO]: ruleId }) });
  await rig.setMembers(STAFF, JOIN);
  expect([rig.told(), await rig.findings()]).toEqual([["group.members.changed info"], []]);
});

test.each(SPELLINGS)("to deny the group, or one of its members, denies %s", async (ruleId) => {
  for (const principal of [`group:${STAFF}`, CFO]) {
    const policy = { deny: [{ principal }] };
    const rig = await startWithGroups({
      config: { calendars: [CEO], policy },
      prepare: company({ [CEO]: ruleId }),
    });
    expect(await rig.findings()).toEqual([`${CEO} ${ruleId} denied`]);
  }
});

test("an alias that was followed by itself hands over to the group, and keeps answering for its time", async () => {
  const prepare = (google) => {
    company({ [CEO]: `group:${ALIAS}` }, JOIN)(google);
    const reply = () => Response.json({ kind: "admin#directory#groups" });
    google.faults.add({ method: "directory.groups", reply, times: 100 });
  };
  const rig = await startWithGroups({ prepare });
  const before = iso(rig.now());
  const finding = [`${CEO} group:${ALIAS} external-write`];
  expect([await followed(rig), await rig.findings()]).toEqual([[ALIAS], finding]);

  rig.google.faults.clear();
  await rig.pass(HOUR, MINUTE, MINUTE, MINUTE);
  expect([await followed(rig), await rig.findings(), rig.told()]).toEqual([[STAFF], finding, []]);
  await rig.setMembers(STAFF, LEAVE);
  expect([await rig.findings(), await accessOf(rig), await accessOf(rig, { at: before })]).toEqual([
    [],
    [],
    [CEO],
  ]);
  expect(await accessOf(rig, { since: iso(rig.now()) })).toEqual([]);
  expect(await accessOf(rig, { since: before })).toContain(CEO);
});

test("someone who joins just as an alias hands over to the group is told of", async () => {
  const prepare = (google) => {
    company({ [CEO]: `group:${ALIAS}` })(google);
    const reply = () => Response.json({ kind: "admin#directory#groups" });
    google.faults.add({ method: "directory.groups", reply, times: 100 });
  };
  const rig = await startWithGroups({ prepare });
  const { faults, workspace } = rig.google;
  faults.clear();
  faults.add({
    method: "directory.members",
    calendarId: STAFF,
    before: () => workspace.setMembers(STAFF, JOIN),
  });
  await rig.pass(HOUR, MINUTE, MINUTE, MINUTE, MINUTE);
  expect(await rig.findings()).toEqual([`${CEO} group:${ALIAS} external-write`]);
  expect(rig.told().join()).toContain("critical");
});

test("a user who takes over a deleted group's address is no group", async () => {
  const rig = await startWithGroups({ prepare: company({ [CEO]: `user:${STAFF}` }, JOIN) });
  const since = iso(rig.now());
  rig.google.workspace.groups.delete(STAFF);
  await rig.pass(HOUR, MINUTE);
  expect([await rig.findings(), await accessOf(rig)]).toEqual([[`${CEO} user:${STAFF} stale-grantee`], []]);
  rig.google.workspace.addUser(STAFF);
  await rig.pass(HOUR, MINUTE);
  expect([await rig.findings(), await accessOf(rig, { since })]).toEqual([[], [CEO]]);
});

test("an alias that passes to another group gives each group's members access for their own time", async () => {
  const rig = await startWithGroups({ prepare: company({ [CEO]: `group:${ALIAS}` }, JOIN) });
  const since = iso(rig.now());
  rig.google.workspace.setMembers("other@example.com", {});
  rig.google.workspace.groupAliases.set(ALIAS, "other@example.com");
  await rig.pass(HOUR, MINUTE, MINUTE);
  expect([await rig.findings(), await accessOf(rig)]).toEqual([[], []]);
  expect([await accessOf(rig, { since }), await accessOf(rig, { since: iso(rig.now()) })]).toEqual([
    [CEO],
    [],
  ]);
});
