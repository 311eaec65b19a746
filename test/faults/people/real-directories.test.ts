// Shapes that real Workspaces have, and that a tidy one lacks.
import { expect, test } from "vitest";
import { composeMessage } from "#core/alerts/compose-message";
import { DAY, HOUR, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { loadInto, saved } from "#test/archives";
import { cliAt } from "#test/cli";
import { ADMIN, CEO, CFO } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";

const startWith = (more, config) =>
  startWithGroups({ config, prepare: (google) => [nestedCompany(google), more(google.workspace)] });

test("a group that gains everyone in the company is judged like the domain, on the calendars that it can edit", async () => {
  const rig = await startWithGroups();
  await rig.setMembers(TEMPS, { customer: "MEMBER" });
  expect([rig.told(), await rig.findings()]).toEqual([
    ["group.members.changed high"],
    [`${CEO} group:${STAFF} domain-write`],
  ]);
  expect((await rig.api.list("/v1/events", { type: "finding" }))[0].summary).toContain(
    `${STAFF}, with everyone in the company, can change events`,
  );
  await rig.change(CFO, { [`group:${STAFF}`]: "writer" });
  expect(rig.told().at(-1)).toBe("calendar.acl.changed high");
  await rig.setMembers(TEMPS, { customer: null });
  expect(await rig.findings()).toEqual([]);
});

test("so is a group that gains such a group, unless the domain is allowed that role", async () => {
  const ALL = "all@example.com";
  for (const [allow, severity] of [
    [[], "high"],
    [[{ principal: "example.com", upTo: "writer" }], "info"],
  ]) {
    const rig = await startWith((workspace) => workspace.setMembers(ALL, { customer: "MEMBER" }), {
      policy: { allow },
    });
    await rig.setMembers(TEMPS, { [`group:${ALL}`]: "MEMBER" });
    expect([rig.told(), (await rig.findings()).length]).toEqual([
      [`group.members.changed ${severity}`],
      1 - allow.length,
    ]);
  }
});

test("an accepted Gmail member who is listed under another spelling, or twice, is no news", async () => {
  const dotted = "user:eve.sample@gmail.com";
  const plain = "user:evesample@gmail.com";
  const rig = await startWith((workspace) => workspace.setMembers(TEMPS, { [dotted]: "MEMBER" }));
  const body = { calendarId: CEO, ruleId: `group:${STAFF}`, reason: "Known" };
  await rig.working(rig.api.request("POST", "/v1/acceptances", { body }));
  await rig.setMembers(TEMPS, { [dotted]: null, [plain]: "MEMBER" });
  await rig.setMembers(TEMPS, { [dotted]: "MEMBER" });
  expect([rig.told(), (await rig.api.get(`/v1/groups/${TEMPS}`)).version]).toEqual([[], 1]);
  expect(await rig.api.list("/v1/findings", { state: "accepted" })).toHaveLength(1);
});

test("a colleague's alias in a domain that the config lacks is the colleague, for as long as the domain is the company's", async () => {
  const BO = "bo@example.com";
  const ALIAS = "bo@example.net";
  const STRANGER = "user:stranger@example.net";
  const rig = await startWith((workspace) => workspace.addUser(BO, { aliases: [ALIAS] }));
  await rig.setMembers(TEMPS, { [`user:${ALIAS}`]: "MEMBER" });
  await rig.change(CFO, { [`user:${ALIAS}`]: "writer" });
  expect([rig.told(), await rig.findings()]).toEqual([
    ["group.members.changed info", "calendar.acl.changed info"],
    [],
  ]);
  for (const path of [`/v1/groups/${TEMPS}/members`, `${pathOf(CEO)}/people`])
    expect((await rig.api.list(path)).filter(({ outsider }) => outsider)).toEqual([]);
  await rig.change(CFO, { [STRANGER]: "reader" });
  expect(await rig.findings()).toEqual([`${CFO} ${STRANGER} external-details`]);

  rig.google.workspace.users.get(BO).aliases = [];
  await rig.pass(HOUR, HOUR, 6 * HOUR);
  expect(await rig.findings()).toEqual(
    expect.arrayContaining([`${CEO} group:${STAFF} external-write`, `${CFO} user:${ALIAS} external-write`]),
  );
  expect(rig.told().filter((told) => told === "finding.opened critical")).toHaveLength(2);
});

test.each([
  ["admin", "ADD_GROUP_MEMBER", "MEMBER"],
  ["admin", "UPDATE_GROUP_MEMBER", "OWNER"],
  ["admin", "REMOVE_GROUP_MEMBER", null],
  ["admin", "DELETE_GROUP", null],
  ...["add_user", "join", "accept_invitation", "approve_join_request", "join_via_mail"].map((event) => [
    "groups",
    event,
    "MEMBER",
  ]),
  ...["remove_user", "unsubscribe_via_mail", "ban_user_with_moderation"].map((event) => [
    "groups",
    event,
    null,
  ]),
  ...["add_member", "accept_invitation", "change_dynamic_group_query"].map((event) => [
    "groups_enterprise",
    event,
    "MEMBER",
  ]),
  ...["remove_member", "ban_member_with_moderation", "change_dynamic_group_query"].map((event) => [
    "groups_enterprise",
    event,
    null,
  ]),
  ["groups_enterprise", "add_member_role", "OWNER"],
  ["groups_enterprise", "remove_member_role", "MANAGER"],
])("the %s log's %s has the group listed at once, and names the actor (%s)", async (log, event, role) => {
  const isMember = role !== "MEMBER";
  const rig = await startWith((workspace) => isMember && workspace.setMembers(TEMPS, JOIN), {
    attribution: { every: "1m" },
    people: { every: "7d" },
  });
  const by = /^(join|accept|unsubscribe)/.test(event) ? EVE : ADMIN;
  rig.advance(MINUTE);
  rig.google.workspace.setMembers(TEMPS, { [`user:${EVE}`]: role }, by, log, event);
  await rig.pass(MINUTE);
  expect(rig.siem.events()).toMatchObject([
    { data: { changes: [{ ruleId: `user:${EVE}`, actor: { email: by } }] } },
  ]);
  await rig.pass(MINUTE);
  expect(await rig.api.list("/v1/events", { type: "member" })).toMatchObject([{ actor: { email: by } }]);
});

test("a Classroom group has unknown members, and is no outage", async () => {
  const CLASS = "maths_teachers_1f3a@example.com";
  const rig = await startWith((workspace) => {
    workspace.hiddenGroups.add(CLASS);
    workspace.calendars.get(CFO).rules.set(`group:${CLASS}`, "writer");
  });
  await rig.pass(HOUR, HOUR, DAY, MINUTE);
  expect([await rig.api.get("/v1/health"), rig.told()]).toEqual([{ ok: true, problems: [] }, []]);
  expect(await rig.api.get(`/v1/groups/${CLASS}`)).toMatchObject({ state: "unreadable", reason: "hidden" });
  const unknown = `The members of ${CLASS} are not known: Google hides them`;
  expect(await rig.api.get("/v1/findings")).toMatchObject({
    blind: true,
    warnings: [expect.stringContaining(unknown)],
  });
  expect((await cliAt(rig.url)("show", CFO, "--people")).stderr).toContain(unknown);
});

test("while Google refuses every group, it is an outage, which ends although a Classroom group stays refused", async () => {
  const CLASS = "maths@example.com";
  const prepare = (google) => {
    google.workspace.hiddenGroups.add(CLASS);
    google.workspace.calendars.get(CFO).rules.set(`group:${CLASS}`, "writer");
    google.faults.add({ method: "directory.groups", error: "forbidden", times: 999 });
  };
  const rig = await startWithGroups({ prepare });
  expect((await rig.api.get("/v1/health")).problems).toMatchObject([{ part: "groups" }]);
  rig.google.faults.clear();
  await rig.pass(HOUR, MINUTE, MINUTE);
  expect((await rig.api.get("/v1/health")).ok).toBe(true);
});

test("a guest is an outsider even in a trusted domain, is shown and found by their real address, and has no calendar", async () => {
  const GUEST = "g-81f2@example.com.guest.google";
  const REAL = "pat@partner.example";
  const config = {
    internalDomains: ["example.com", "example.com.guest.google"],
    discovery: {},
    undo: { enabled: true },
  };
  const rig = await startWith(
    (workspace) => workspace.users.set(GUEST, { id: "guest", guest: REAL }),
    config,
  );
  expect((await rig.api.list("/v1/calendars")).map(({ id }) => id)).not.toContain(GUEST);
  await rig.change(CEO, { [`user:${GUEST}`]: "reader" });
  expect(composeMessage(rig.siem.events()[0]).headline).toContain(
    `the guest ${REAL} can now see event details`,
  );
  await rig.setMembers(TEMPS, { [`user:${GUEST}`]: "MEMBER" });
  expect(await rig.api.list("/v1/findings", { calendar: CFO })).toMatchObject([{ outsiders: [REAL] }]);
  for (const args of [["findings"], ["changes"], ["show", CEO], ["show", CEO, "--people"]])
    expect((await cliAt(rig.url)(...args)).stdout, args[0]).toContain(`${GUEST} (${REAL})`);
  expect(await rig.api.list("/v1/access", { principal: REAL })).toHaveLength(3);

  const fresh = await startRig({ settle: false });
  await loadInto(fresh, await saved(rig.url));
  expect((await fresh.api.acl(CEO)).rules).toEqual((await rig.api.acl(CEO)).rules);
  await rig.undo(CEO, "revoke", { principal: REAL, apply: true });
  expect(rig.google.roles(CEO)).not.toHaveProperty([`user:${GUEST}`]);
  await rig.undo(CEO, "restore", { version: 2, apply: true });
  expect(rig.google.roles(CEO)[`user:${GUEST}`]).toBe("reader");
});
