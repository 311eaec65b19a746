// An answer says what aclwatch has not seen, and claims nothing about it.

import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { loadInto, saved } from "#test/archives";
import { cliAt, cliOf } from "#test/cli";
import { START } from "#test/clock";
import { ADMIN, CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";

const FOR_GOOD = Number.POSITIVE_INFINITY;
const failOnHigh = (rig, ...more) => cliAt(rig.url)("findings", "--fail-on", "high", ...more);

async function pass(rig, ...waits) {
  for (const wait of waits) {
    rig.advance(wait);
    await rig.invoke("renew").catch(() => {});
    await rig.redeliver();
  }
}

test.each([
  ["before its version is stored", /"pk":"VERSION#/],
  ["before it is judged", /"pk":"JUDGEMENT#/],
])(
  "a public calendar whose jobs all fail %s is no all-clear, is told, and catches up by itself",
  async (_, match) => {
    const rig = await startRig();
    const fault = { action: "put", match, fail: "before", times: FOR_GOOD };
    rig.faults.push(fault);
    await rig.change(CEO, { default: "reader" });
    for (const args of [[], ["--calendar", CEO]]) {
      const { code, stderr } = await failOnHigh(rig, ...args);
      expect([code, stderr]).toEqual([
        1,
        expect.stringMatching(/ceo@example.com has not been judged, because.*no all-clear/s),
      ]);
      expect(stderr).not.toContain("No open finding");
    }
    await pass(rig, ...Array(10).fill(10 * MINUTE));
    expect(rig.siem.events().filter(({ type }) => type === "service.degraded")).toMatchObject([
      { data: { part: "listings" } },
    ]);

    fault.times = 0;
    await pass(rig, HOUR, MINUTE);
    expect(await rig.api.get("/v1/findings")).toMatchObject({
      blind: false,
      warnings: [],
      items: [{ severity: "critical" }],
    });
    expect(rig.siem.events().at(-1).type).toBe("service.recovered");
  },
);

test("a job that only judges does not clear the failure of one that had to list", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "put", match: /"pk":"VERSION#/, fail: "before" });
  await rig.change(CEO, { default: "reader" });
  await rig.sync(CEO, { trigger: "judging" });
  expect((await rig.api.get("/v1/findings")).blind).toBe(true);
});

test("neither is a calendar that has not been read, one that is unwatched, or a policy that has not been applied", async () => {
  const rig = await startRig({ settle: false });
  const blind = async (query) => (await rig.api.get("/v1/findings", query)).blind;
  const steps = [await blind()];
  await rig.tick();
  steps.push(await blind());
  await rig.api.watch(CFO);
  steps.push(await blind(), await blind({ calendar: CEO }));
  await rig.tick();
  await rig.api.unwatch(CFO);
  await rig.tick();
  steps.push(await blind(), await blind({ calendar: CFO }));
  expect(steps).toEqual([true, false, true, false, false, true]);

  for (const change of [
    { calendars: [CEO, ADMIN] },
    { policy: { rules: { "extra-owner": { severity: "high" } } } },
  ]) {
    rig.deploy(change);
    expect(await blind()).toBe(true);
    await rig.invoke("renew");
    expect(await blind()).toBe(true);
    await rig.drain();
    expect(await blind()).toBe(false);
  }
});

test("neither is a calendar whose group fails to be judged, or waits for a new policy", async () => {
  const rig = await startWithGroups();
  const blind = async () => (await rig.api.get("/v1/findings", { calendar: CEO })).blind;
  rig.deploy({ policy: { allow: [{ principal: "pat@partner.example" }] } });
  await rig.invoke("renew");
  for (const id of [CEO, CFO]) await rig.sync(id);
  expect(await blind()).toBe(true);
  await rig.drain();
  expect(await blind()).toBe(false);
  rig.faults.push({ action: "put", match: /"pk":"VERSION#group/, fail: "before" });
  await rig.setMembers(TEMPS, JOIN);
  expect(await blind()).toBe(true);
});

test("an alias that is given to another group no longer stands for the first", async () => {
  const ALIAS = "team@example.com";
  const prepare = (google) => [nestedCompany(google), google.workspace.groupAliases.set(ALIAS, STAFF)];
  const rig = await startWithGroups({ prepare });
  const steps = async () => (await rig.undo(CEO, "revoke", { principal: ALIAS })).body.steps;
  expect(await steps()).toMatchObject([{ ruleId: `group:${STAFF}` }]);
  rig.google.workspace.groupAliases.clear();
  await rig.setMembers(ALIAS, {});
  expect(await steps()).toEqual([]);
});

test("each answer that is made from listings tells of a share that was too brief for them", async () => {
  const rig = await startRig({ config: { attribution: { every: "5m" } } });
  rig.advance(MINUTE);
  rig.google.channels.drop = 2;
  for (const role of ["reader", null]) rig.google.share(CEO, { default: role }, CFO);
  await pass(rig, 5 * MINUTE, 5 * MINUTE, HOUR);
  const hint = /audit log tells of 2 changes too brief.*worst is critical.*--unobserved/;
  const since = ["--since", iso(START - DAY)];
  for (const args of [
    ["changes"],
    ["history", CEO],
    ["show", CEO, ...since],
    ["access", EVE, ...since],
    ["timeline", "--type", "rule"],
  ])
    expect((await cliAt(rig.url)(...args)).stderr, args[0]).toMatch(hint);
  for (const query of [{ unobserved: true }, { principal: OUTSIDER }, { since: iso(rig.now()) }])
    expect((await rig.api.get("/v1/changes", query)).warnings.join()).not.toMatch(hint);
});

test("whoever a change is shown as made by can be asked for", async () => {
  const rig = await startRig({
    config: { undo: { enabled: true }, policy: { rules: { "public-details": { action: "revert" } } } },
  });
  await rig.change(CEO, { default: "reader" });
  await rig.undo(CEO, "grant", { principal: CFO, role: "reader", apply: true });
  const made = async (actor) =>
    JSON.parse((await cliAt(rig.url)("changes", "--actor", actor, "--format", "json")).stdout).map(
      ({ kind }) => kind,
    );
  expect(await made("aclwatch")).toEqual(["granted", "revoked"]);
  for (const actor of ["token:ACLWATCH_ADMIN_TOKEN", "aclwatch, for token:ACLWATCH_ADMIN_TOKEN"])
    expect(await made(actor)).toEqual(["granted"]);
  expect(await made("token:other")).toEqual([]);
});

test("activity refuses a start after its end, and names calendars", async () => {
  const id = "c_1f3a@group.calendar.google.com";
  const prepare = ({ workspace }) =>
    workspace.addCalendar(id, { [`user:${CEO}`]: "owner" }, { name: "Réunion" });
  const rig = await startRig({ config: { discovery: { secondary: true } }, prepare });
  await rig.api.unwatch(id);
  const cli = cliAt(rig.url);
  expect(await cli("activity", "--since", "1h", "--until", "2h")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("later than until"),
  });
  expect((await cli("activity")).stdout).toContain('"Réunion"');

  const csv = await cli("status", "--format", "csv");
  const excel = await cli("status", "--format", "excel");
  expect([csv.stdout[0], excel.stdout]).toEqual(["i", `\ufeff${csv.stdout}`]);
  expect((await cli("status", "--help")).stdout).toMatch(/excel is CSV with a byte order\s+mark/);
});

test("a group has its own outsiders for a past time, is found by its alias, and marks a suspended member", async () => {
  const prepare = (google) => {
    nestedCompany(google);
    google.workspace.addUser("tom@example.com");
    google.workspace.groupAliases.set("agency@example.com", TEMPS);
  };
  const rig = await startWithGroups({ prepare });
  const before = iso(rig.now());
  rig.google.workspace.users.get("tom@example.com").suspended = true;
  await rig.setMembers(TEMPS, JOIN);
  const outsiders = async (query) => (await rig.api.get(`/v1/groups/${STAFF}`, query)).outsiders;
  expect([await outsiders(), await outsiders({ at: before })]).toEqual([[EVE], []]);

  for (const principal of ["agency@example.com", "group:agency@example.com"])
    expect(await rig.api.list("/v1/access", { principal })).toEqual(
      await rig.api.list("/v1/access", { principal: TEMPS }),
    );
  expect(await rig.api.list("/v1/access", { principal: TEMPS })).toHaveLength(2);

  for (const path of [`/v1/groups/${TEMPS}/members`, `${pathOf(CEO)}/people`]) {
    const marked = async (query) => (await rig.api.list(path, query)).flatMap(({ account }) => account ?? []);
    expect([await marked(), await marked({ at: before })]).toEqual([["suspended"], []]);
  }
  expect((await cliAt(rig.url)("show", CEO, "--people")).stdout).toMatch(/tom@example.com.* suspended/);
  expect((await rig.api.get("/v1/access", { principal: "tom@example.com" })).warnings).toEqual([
    "The account tom@example.com is suspended.",
  ]);
});

test("a finding is dated from the suspension or the join that made it one", async () => {
  const TEAM = "team@group.calendar.google.com";
  const prepare = (google) => {
    nestedCompany(google);
    google.workspace.addUser("ann@example.com");
    google.workspace.addCalendar(TEAM, { "user:ann@example.com": "owner" }, { dataOwner: "ann@example.com" });
  };
  const rig = await startWithGroups({ config: { discovery: { secondary: true } }, prepare });
  await rig.pass(DAY);
  const before = iso(rig.now());
  rig.google.workspace.users.get("ann@example.com").suspended = true;
  await rig.setMembers(TEMPS, JOIN);
  const findings = await rig.api.list("/v1/findings");
  expect(findings.map(({ policy, since }) => [policy, since > before]).sort()).toEqual([
    ["external-details", true],
    ["external-write", true],
    ["suspended-owner", true],
  ]);
  await rig.pass(DAY);
  expect(await rig.api.list("/v1/findings")).toEqual(findings);
});

test("a finding is listed once, on any page, when a worker dies between its new row and the end of the old", async () => {
  const rig = await startRig();
  await rig.change(CEO, { ...manyRoles(3, { domain: "rival.example" }), [OUTSIDER]: "freeBusyReader" });
  const roles = async () =>
    (await rig.api.list("/v1/findings", { limit: 1 })).flatMap(({ role, ruleId }) =>
      ruleId === OUTSIDER ? role : [],
    );
  rig.faults.push({ action: "writeBatch", match: /PAST-FINDING#/, fail: "before" });
  await rig.change(CEO, { [OUTSIDER]: "writer" });
  expect(await roles()).toEqual(["freeBusyReader"]);
  await rig.redeliver();
  expect(await roles()).toEqual(["writer"]);
});

test("the later acceptance stands, though the clock was set back in between", async () => {
  const rig = await startRig();
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  for (const reason of ["First", "Second"]) {
    await rig.working(
      rig.api.request("POST", "/v1/acceptances", { body: { calendarId: CEO, ruleId: OUTSIDER, reason } }),
    );
    rig.advance(-HOUR);
  }
  expect(await rig.api.list("/v1/findings", { state: "accepted" })).toMatchObject([
    { acceptance: { reason: "Second" } },
  ]);
});

test("72 minutes without Google are in the report, the timeline, the answers about that time, and an archive", async () => {
  const rig = await startRig({ config: { attribution: { every: "1m" } } });
  const since = iso(rig.now());
  rig.google.faults.add({
    reply: () => new Response("<html>Blocked</html>", { status: 403 }),
    times: FOR_GOOD,
  });
  await pass(rig, ...Array(12).fill(6 * MINUTE));
  const outages = async (of, query = {}) =>
    (await of.api.list("/v1/report", { since, limit: 1, ...query })).filter(({ part }) => part === "google");
  expect(await outages(rig)).toMatchObject([{ type: "outage", until: null }]);
  rig.google.faults.clear();
  await pass(rig, 6 * MINUTE, 6 * MINUTE);

  const [outage, ...others] = await outages(rig);
  // The rig's clock also moves by the functions' own calls and waits.
  const excess = Date.parse(outage.until) - Date.parse(outage.since) - 72 * MINUTE;
  expect(Math.abs(excess)).toBeLessThanOrEqual(rig.now() - Date.parse(since) - 14 * 6 * MINUTE);
  expect(others).toEqual([]);
  expect(await outages(rig, { since: iso(rig.now()) })).toEqual([]);
  expect((await cliAt(rig.url)("report", "--since", since)).stdout).toMatch(
    /Google did not answer.*Changes to any calendar/s,
  );
  const sentence = `From ${outage.since} to ${outage.until}, Google did not answer.`;
  expect(
    (await rig.api.list("/v1/events", { type: "service" })).map(({ summary }) => summary).join(),
  ).toContain(sentence);
  expect((await rig.api.get("/v1/changes", { since })).warnings.join()).toContain(sentence);
  expect((await rig.api.acl(CEO, { at: "30m" })).warnings.join()).toContain(sentence);
  expect((await rig.api.acl(CEO)).warnings).toEqual([]);

  const fresh = await startRig({ settle: false });
  await loadInto(fresh, await saved(rig.url));
  fresh.advance(DAY);
  expect(await outages(fresh)).toEqual([outage]);
  expect(await fresh.api.list("/v1/events", { type: "service" })).toContainEqual(
    expect.objectContaining({ reason: "archive" }),
  );
});

test("after a time without ticks, the report lists it, and many overdue calendars share a note", async () => {
  const users = Object.keys(manyRoles(25)).map((id) => id.slice(5));
  const prepare = ({ workspace }) => users.map((user) => workspace.addUser(user));
  const rig = await startRig({ config: { calendars: users }, prepare });
  await pass(rig, 2 * DAY);
  expect(
    (await rig.api.list("/v1/report", { since: "1d" })).filter(({ type }) => type === "outage"),
  ).toContainEqual(expect.objectContaining({ part: "schedule" }));
  const overdue = async (...more) =>
    (await cliOf(rig)("changes", ...more)).stderr.match(/.*overdue for a check.*/g);
  expect(await overdue()).toEqual([expect.stringContaining("And 24 more like it, which --all-notes shows.")]);
  expect(await overdue("--all-notes")).toHaveLength(25);
});
