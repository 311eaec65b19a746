import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { ADMIN, CEO, CFO, manyRoles } from "#test/factories";
import { EVE, EXPOSED, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS, withEve } from "#test/groups";
import { deleteDerived } from "#test/table";

const members = async (rig, group, query) =>
  (await rig.api.list(`/v1/groups/${group}/members`, query)).map(({ id }) => id);

test.each(["admin", "groups", "groups_enterprise"])(
  "an entry in the log `%s` has the group listed at once, and names the actor",
  async (log) => {
    const rig = await startWithGroups({ config: { attribution: {}, people: { every: "30d" } } });
    rig.google.workspace.setMembers(TEMPS, JOIN, ADMIN, log);
    await rig.pass(5 * MINUTE);
    expect(rig.siem.events()).toMatchObject([{ data: { changes: [{ actor: { email: ADMIN } }] } }]);
    await rig.pass(MINUTE);
    expect((await rig.api.list(`/v1/groups/${TEMPS}/versions`))[0].changes).toMatchObject([
      { actor: { email: ADMIN } },
    ]);
    expect(rig.told()).toHaveLength(1);
  },
);

test("a failed, empty or torn listing makes nobody leave", async () => {
  const prepare = (google) => [
    nestedCompany(google),
    google.workspace.setMembers(TEMPS, manyRoles(450, { role: "MEMBER" })),
  ];
  const rig = await startWithGroups({ prepare });
  const fault = { method: "directory.members", calendarId: TEMPS };
  rig.google.faults.add({ ...fault, page: 2, error: "backendError", times: 4 });
  await rig.pass(HOUR);
  rig.google.faults.add({ ...fault, reply: () => Response.json({ kind: "admin#directory#members" }) });
  await rig.redeliver();
  await rig.pass(HOUR);
  expect(rig.told()).toEqual([]);
  rig.google.faults.add({
    ...fault,
    page: 2,
    before: () => rig.google.workspace.setMembers(TEMPS, { "user:tom@example.com": null }),
  });
  await rig.pass(HOUR, HOUR);
  expect(rig.siem.events()).toMatchObject([{ data: { changes: [{ ruleId: "user:tom@example.com" }] } }]);
  expect(await members(rig, TEMPS)).toHaveLength(450);
});

test("refused groups keep their members, are one alert, and a warning on the answers", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  rig.google.faults.add({ method: "directory.members", error: "forbidden", times: 999 });
  await rig.pass(HOUR, MINUTE, 2 * MINUTE, HOUR);
  expect(rig.siem.events()).toMatchObject([{ type: "service.degraded", data: { part: "groups" } }]);
  expect([await rig.findings(), (await rig.api.get("/v1/findings")).blind]).toEqual([EXPOSED, true]);
  for (const answer of [rig.api.get("/v1/access", { principal: EVE }), rig.api.get(`${pathOf(CEO)}/people`)])
    expect((await answer).warnings.join()).toMatch(
      /The members of temps@example.com are not known since \S+ \(forbidden\)/,
    );
  rig.google.faults.clear();
  await rig.pass(HOUR, MINUTE);
  expect(rig.told()).toEqual(["service.degraded high", "service.recovered high"]);
});

test("a rule for a group that has been deleted is stale", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  rig.google.workspace.groups.delete(STAFF);
  await rig.pass(HOUR, HOUR);
  expect([await rig.findings(), rig.told()]).toEqual([
    [`${CEO} group:${STAFF} stale-grantee`],
    ["finding.opened low"],
  ]);
  expect((await rig.api.get("/v1/health")).ok).toBe(true);
});

test("groups that no rule leads to are no longer listed, even in a circle, until one does again", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  await rig.setMembers(TEMPS, { [`group:${STAFF}`]: "MEMBER" });
  await rig.change(CEO, { [`group:${STAFF}`]: null });
  await rig.pass(DAY, HOUR, HOUR);
  expect((await rig.api.list("/v1/groups")).map(({ state }) => state)).toEqual(["stopped", "stopped"]);
  expect((await rig.api.get("/v1/access", { principal: EVE })).warnings).toEqual([]);

  await rig.setMembers(TEMPS, JOIN);
  rig.siem.requests.length = 0;
  await rig.change(CEO, { [`group:${STAFF}`]: "reader" });
  await rig.pass(MINUTE);
  expect(await rig.findings()).toEqual([`${CEO} group:${STAFF} external-details`]);
  expect(rig.siem.events().map(({ data }) => data.severity)).toContain("high");
});

test("a rebuild makes the members' rows anew, and the checkpoint covers groups", async () => {
  const rig = await startWithGroups();
  await rig.setMembers(TEMPS, JOIN);
  const answers = () =>
    Promise.all([
      rig.api.list("/v1/access", { principal: EVE }),
      rig.findings(),
      rig.api.list(`${pathOf(CEO)}/membership-changes`),
    ]);
  const before = await answers();
  await rig.pass(DAY);
  await deleteDerived(rig);
  rig.advance(HOUR);
  await rig.api.request("POST", "/v1/rebuild");
  await rig.tick();
  expect([await answers(), rig.told().length]).toEqual([before, 1]);
  expect(
    (await rig.api.list("/v1/checkpoint", { limit: 1 })).map(
      ({ calendarId, version }) => `${calendarId} ${version}`,
    ),
  ).toEqual([`${CEO} 1`, `${CFO} 1`, `group:${STAFF} 1`, `group:${TEMPS} 2`]);
});

test("if a newly nested group cannot be listed at first, its outsiders are told once it can", async () => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers("outer@example.com", { "group:inner@example.com": "MEMBER" });
  rig.google.workspace.setMembers("inner@example.com", JOIN);
  rig.google.fail("directory.members", ({ calendarId }) => calendarId === "inner@example.com");
  await rig.setMembers(TEMPS, { "group:outer@example.com": "MEMBER" });
  rig.google.faults.clear();
  await rig.redeliver();
  await rig.pass(MINUTE);
  expect([rig.told(), await rig.findings()]).toEqual([
    expect.arrayContaining(["finding.opened critical"]),
    EXPOSED,
  ]);
});

test("an outsider who left while a group was not followed is not told of when it is shared again", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] }, prepare: withEve });
  await rig.change(CEO, { [`group:${STAFF}`]: null });
  await rig.pass(DAY, HOUR, HOUR);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  await rig.change(CEO, { [`group:${STAFF}`]: "writer" });
  await rig.pass(MINUTE);
  expect([rig.told().filter((told) => !told.endsWith("info")), await rig.findings()]).toEqual([[], []]);
});

test("one 404 is no news of a group that has outsiders, and does not make another company's group stale", async () => {
  const rig = await startWithGroups({
    config: { internalDomains: ["example.com", "partner.example"] },
    prepare: withEve,
  });
  rig.google.faults.add({ method: "directory.members", calendarId: STAFF, error: "notFound", times: 100 });
  await rig.change(CEO, { "group:all@partner.example": "reader" });
  await rig.pass(HOUR);
  expect([rig.told(), await rig.findings()]).toEqual([["calendar.acl.changed info"], EXPOSED]);
});

test("putting a group that is no longer followed into another is one alert, which knows of the outsiders deep in it", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] }, prepare: withEve });
  rig.google.workspace.setMembers("new@example.com", {});
  await rig.change(CEO, { [`group:${STAFF}`]: null, "group:new@example.com": "writer" });
  await rig.pass(DAY, HOUR, HOUR);
  rig.siem.requests.length = 0;
  await rig.setMembers("new@example.com", { [`group:${STAFF}`]: "MEMBER" });
  await rig.pass(MINUTE);
  expect([rig.told(), await rig.findings()]).toEqual([
    ["group.members.changed critical"],
    [`${CEO} group:new@example.com external-write`],
  ]);
});

test("whether a rule still leads to a group is looked into once a day", async () => {
  const rig = await startWithGroups();
  const looksIn = async (...waits) => {
    rig.calls.length = 0;
    await rig.pass(...waits);
    return rig.calls.some(({ input }) => JSON.stringify(input).includes(`RULE#group:${STAFF}`));
  };
  expect([await looksIn(DAY), await looksIn(HOUR, HOUR), await looksIn(DAY)]).toEqual([true, false, true]);
});

test("a job that dies among a group's rows is finished by the next, without another listing", async () => {
  const rig = await startWithGroups();
  rig.google.workspace.setMembers(TEMPS, { ...manyRoles(450, { role: "MEMBER" }), ...JOIN });
  rig.faults.push({ action: "writeBatch", match: /"MEMBER#/, fail: "before" });
  rig.advance(MINUTE);
  const job = { requestedAt: rig.now() - 1000 };
  expect(await rig.sync(`group:${TEMPS}`, job)).toBe(false);
  const calls = rig.google.calls("directory.members").length;
  expect(await rig.sync(`group:${TEMPS}`, job, 2)).toBe(true);
  await rig.drain();
  expect(rig.google.calls("directory.members")).toHaveLength(calls);
  expect(await rig.findings()).toEqual(expect.arrayContaining(EXPOSED));
  expect(await rig.api.list("/v1/access", { principal: EVE })).toHaveLength(2);
});
