import { expect, test } from "vitest";
import { dayOf } from "#core/queries/tally";
import { DAY, HOUR, MINUTE } from "#core/time";
import { cliAt } from "#test/cli";
import { START } from "#test/clock";
import { CEO, CFO, gate, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, nestedCompany, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";
import { deleteDerived } from "#test/table";

const GROUP = `group:${STAFF}`;

function deciding(rig, ruleId) {
  const { api } = rig;
  const on = async (state) => (await api.list("/v1/findings", { state })).map(({ calendarId }) => calendarId);
  return Object.assign(rig, {
    accept: (more) =>
      rig.working(
        api.request("POST", "/v1/acceptances", {
          body: { calendarId: CEO, ruleId, reason: "Partner", ...more },
        }),
      ),
    /** The calendars with an open finding, and those with an accepted one. */
    states: async () => [await on("open"), await on("accepted")],
    endings: async () => (await api.list("/v1/acceptances")).map(({ ended }) => ended?.cause),
    causes: () => rig.siem.events().map(({ type, data }) => `${data.cause ?? type} ${data.severity}`),
  });
}

async function company(config) {
  const prepare = (google) => {
    for (const id of [CEO, CFO]) google.share(id, { [OUTSIDER]: "writer" });
  };
  const rig = await startRig({ config: { calendars: [CEO, CFO], ...config }, prepare });
  await rig.takeSummaries();
  return deciding(rig, OUTSIDER);
}

async function companyWithOutsiders(members = { [`user:${EVE}`]: "MEMBER" }, config = {}) {
  const prepare = (google) => {
    nestedCompany(google);
    google.workspace.setMembers(TEMPS, members);
  };
  return deciding(await startWithGroups({ prepare, config }), GROUP);
}

test("an acceptance takes one rule on one calendar out of the counts, without a call to Google or an alert", async () => {
  const rig = await company();
  rig.google.faults.add({ method: "acl.list", error: "backendError", times: 99 });
  const { body } = await rig.accept({ until: "31 Dec 2099" });
  expect(body).toMatchObject({
    calendarId: CEO,
    ruleId: OUTSIDER,
    role: "writer",
    until: "2099-12-31",
    ended: null,
  });
  expect([await rig.states(), rig.causes(), rig.failed]).toEqual([[[CFO], [CEO]], [], []]);
  expect(await rig.api.list("/v1/findings", { calendar: CEO })).toEqual([]);
  expect(await rig.api.list("/v1/findings", { calendar: CEO, state: "accepted" })).toMatchObject([
    {
      severity: "critical",
      acceptance: { id: body.id, reason: "Partner", by: "token:ACLWATCH_ADMIN_TOKEN" },
    },
  ]);
  expect((await rig.api.get("/v1/overview")).findings[0]).toEqual({ severity: "critical", count: 1 });
});

test("it covers a lower role, and ends when the rule is widened again", async () => {
  const rig = await company();
  await rig.accept();
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  expect(await rig.states()).toEqual([[CFO], [CEO]]);
  await rig.change(CEO, { [OUTSIDER]: "writer" });
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["widened"]]);
  expect(rig.causes()).toEqual(["calendar.acl.changed info", "calendar.acl.changed critical"]);
});

test("a rule that is removed and put back before either is published is accepted no more", async () => {
  const rig = await company();
  await rig.accept();
  rig.faults.push({ action: "writeBatch", match: /CHANGE#/, fail: "before" });
  for (const role of [null, "writer"]) {
    rig.advance(MINUTE);
    rig.google.workspace.calendars.get(CEO).rules[role ? "set" : "delete"](OUTSIDER, role);
    expect(await rig.sync(CEO)).toBe(role !== null);
  }
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["removed"]]);
});

test("an acceptance that is stored just after its rule was widened covers nothing", async () => {
  const rig = await company();
  const before = () => rig.change(CEO, { [OUTSIDER]: "owner" });
  rig.faults.push({ action: "put", match: /ACCEPTANCE#/, before });
  await rig.accept();
  await expect.poll(() => rig.drain().then(rig.endings)).toEqual(["widened"]);
  expect(await rig.states()).toEqual([[CEO, CFO], []]);
});

test.each([/ALERT#/, /"expired"/, /FINDING#/, /TALLY#/])(
  "its last day's end opens the finding within a tick and is told once, though the write of %s fails",
  async (match) => {
    const rig = await company({ schedule: { recheck: "30d", channelTtl: "60d" } });
    const until = dayOf(rig.now() + DAY);
    await rig.accept({ until });
    rig.advance(Date.parse(until) + DAY - rig.now() - MINUTE);
    await rig.tick();
    expect(await rig.states()).toEqual([[CFO], [CEO]]);
    rig.advance(MINUTE);
    rig.faults.push({
      action: match.source.startsWith("FINDING") ? "writeBatch" : "put",
      match,
      fail: "before",
    });
    await rig.tick();
    expect(rig.failed).toHaveLength(1);
    await rig.redeliver();
    expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["expired"]]);
    expect(rig.siem.events()).toMatchObject([
      {
        type: "finding.opened",
        data: { cause: "acceptance_ended", severity: "critical", findings: [{ ruleId: OUTSIDER }] },
      },
    ]);
  },
);

test("accepting again replaces, withdrawing is told, and both stay on record", async () => {
  const rig = await company();
  const first = (await rig.accept({ until: "2099-01-01" })).body;
  const { id } = (await rig.accept({ reason: "For good" })).body;
  expect((await rig.api.request("DELETE", `/v1/acceptances/${first.id}`)).status).toBe(409);
  for (let tries = 0; tries < 2; tries++)
    await rig.working(rig.api.request("DELETE", `/v1/acceptances/${id}`));
  expect([await rig.states(), rig.causes()]).toEqual([[[CEO, CFO], []], ["acceptance_ended critical"]]);
  expect(await rig.api.list("/v1/acceptances", { calendar: CEO, limit: 1 })).toMatchObject([
    { reason: "For good", ended: { cause: "withdrawn", by: "token:ACLWATCH_ADMIN_TOKEN" } },
    { reason: "Partner", ended: { cause: "replaced" } },
  ]);
});

test("it survives an unwatch, and a rebuild of the calendar's derived fields", async () => {
  const rig = await company();
  await rig.accept();
  for (const step of [rig.api.unwatch, rig.api.watch]) await step(CEO).then(rig.tick);
  const dropped = { layout: undefined, hasAcceptances: undefined };
  await rig.store.calendars.update(await rig.store.calendars.get(CEO), (current) => ({
    ...current,
    ...dropped,
  }));
  await deleteDerived(rig);
  await rig.api.request("POST", "/v1/rebuild");
  await rig.tick();
  expect([await rig.states(), rig.causes()]).toEqual([[[CFO], [CEO]], ["calendar.unwatched critical"]]);
});

test("what is not a finding as it was shown is not accepted, and a batch is all or nothing", async () => {
  const rig = await company();
  for (const [more, status, cause] of [
    [{ reason: " " }, 400, "reason: is required"],
    [{ reason: "x".repeat(501) }, 400, "500"],
    [{ until: "2001-01-01" }, 400, "that day is over"],
    [{ until: "03/04/2099" }, 400, "ambiguous"],
    [{ ruleId: "default" }, 404, "no finding for default"],
    [{ calendarId: "x@example.com" }, 404, "never been watched"],
    [{ role: "reader" }, 409, "has changed"],
  ])
    expect((await rig.accept(more)).body).toMatchObject({ status, detail: expect.stringContaining(cause) });
  const findings = [OUTSIDER, "default"].map((ruleId) => ({ calendarId: CEO, ruleId }));
  const batch = await rig.api.request("POST", "/v1/acceptances/batch", { body: { findings, reason: "x" } });
  expect([batch.status, await rig.endings()]).toEqual([404, []]);
});

test("accepting a mild finding does not cover a worse one of the same rule", async () => {
  const prepare = (google) => google.share(CEO, { "user:bo@sold.example": "owner" });
  const config = { internalDomains: ["example.com", "sold.example"] };
  const rig = deciding(await startRig({ config, prepare }), "user:bo@sold.example");
  expect((await rig.accept()).body.policy).toBe("extra-owner");
  rig.deploy({ internalDomains: ["example.com"] });
  rig.advance(MINUTE);
  await rig.tick();
  expect([await rig.endings(), rig.causes()]).toEqual([["worsened"], ["acceptance_ended critical"]]);
});

test("a group's acceptance outlasts an insider's join and an outsider's leave, but not that outsider's return", async () => {
  const rig = await companyWithOutsiders({ [`user:${EVE}`]: "MEMBER", "user:max@outside.test": "MEMBER" });
  expect((await rig.accept({ outsiderCount: 1 })).status).toBe(409);
  await rig.accept({ outsiderCount: 2 });
  await rig.setMembers(TEMPS, { [`user:${CEO}`]: "MEMBER", [`user:${EVE}`]: null });
  expect(await rig.states()).toEqual([[CFO], [CEO]]);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: "MEMBER" });
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["outsider_joined"]]);
  expect(rig.causes()).toEqual(["group.members.changed info", "group.members.changed critical"]);
});

test("it ends when one outsider takes another's place, far beyond those that the finding names", async () => {
  const members = manyRoles(30, { role: "MEMBER", domain: "outside.test" });
  const rig = await companyWithOutsiders(members);
  await rig.accept();
  await rig.setMembers(TEMPS, { [Object.keys(members).at(-1)]: null, "user:zed@outside.test": "MEMBER" });
  expect(await rig.endings()).toEqual(["outsider_joined"]);
});

test("it does not cover a member whose allowance ends later", async () => {
  const until = dayOf(START + DAY);
  const policy = { allow: [{ principal: EVE, upTo: "writer", until, calendars: CEO }] };
  const rig = await companyWithOutsiders(
    { [`user:${EVE}`]: "MEMBER", "user:max@outside.test": "MEMBER" },
    { policy },
  );
  await rig.accept();
  await rig.setMembers(TEMPS, { "user:max@outside.test": null });
  await rig.pass(2 * DAY, HOUR);
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["outsider_joined"]]);
  // On the other calendar the allowance never applied, so nothing has opened there.
  const opened = rig.siem.events().filter(({ type }) => type === "finding.opened");
  expect(opened).toMatchObject([{ data: { calendarId: CEO, cause: "allowance_ended" } }]);
});

test("it ends when the group's only outsider leaves and comes back", async () => {
  const rig = await companyWithOutsiders();
  await rig.accept();
  for (const role of [null, "MEMBER"]) await rig.setMembers(TEMPS, { [`user:${EVE}`]: role });
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["outsider_joined"]]);
});

test("whether a finding has worsened goes by the configured severities", async () => {
  const prepare = (google) => google.share(CEO, { "user:bo@sold.example": "owner" });
  const policy = { rules: { "extra-owner": { severity: "high" }, "external-write": { severity: "low" } } };
  const config = { internalDomains: ["example.com", "sold.example"], policy };
  const rig = deciding(await startRig({ config, prepare }), "user:bo@sold.example");
  await rig.accept();
  rig.deploy({ internalDomains: ["example.com"] });
  rig.advance(MINUTE);
  await rig.tick();
  expect(await rig.states()).toEqual([[], [CEO]]);
});

test("a withdrawal is told although its job is never queued, or its calendar is unwatched for a while", async () => {
  const rig = await company();
  const withdraw = async () => {
    const [{ id }] = await rig.api.list("/v1/acceptances");
    return (await rig.working(rig.api.request("DELETE", `/v1/acceptances/${id}`))).status;
  };
  await rig.accept();
  rig.faults.push({ action: "send", match: /hurry/, fail: "before" });
  expect(await withdraw()).toBe(500);
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.causes()).toEqual(["acceptance_ended critical"]);

  await rig.accept();
  await rig.api.unwatch(CEO).then(rig.tick);
  expect(await rig.working(cliAt(rig.url)("unaccept", CEO, "eve@rival.example"))).toMatchObject({ code: 0 });
  await rig.api.watch(CEO).then(rig.tick);
  expect(rig.causes()).toEqual([
    "acceptance_ended critical",
    "calendar.unwatched critical",
    "acceptance_ended critical",
  ]);
});

test("it does not pass to the next holder of the calendar's address", async () => {
  const rig = await company({ people: {} });
  await rig.accept();
  await rig.store.calendars.update(await rig.store.calendars.get(CEO), (current) => ({
    ...current,
    userId: "another",
  }));
  await rig.sync(CEO);
  expect([await rig.states(), await rig.endings()]).toEqual([[[CEO, CFO], []], ["new_holder"]]);
});

test("a stalled worker that does not know a rule yet leaves the end of its acceptance to be told", async () => {
  const rig = await company();
  const stall = gate();
  const ruleId = "user:sam@partner.example";
  await rig.accept();
  rig.faults.push({ action: "query", match: /ACCEPTANCE#/, before: stall.hold });
  const stalled = rig.sync(CEO);
  await stall.reached;
  await rig.change(CEO, { [ruleId]: "reader" });
  await rig.accept({ ruleId });
  const [{ id }] = await rig.api.list("/v1/acceptances");
  rig.faults.push({ action: "send", fail: "before" });
  await rig.api.request("DELETE", `/v1/acceptances/${id}`);
  stall.release();
  await stalled;
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.causes()).toEqual(["calendar.acl.changed high", "acceptance_ended high"]);
});

test("an acceptance that was withdrawn while the clock ran fast does not return with the next version", async () => {
  const rig = await company();
  const { id } = (await rig.accept()).body;
  rig.runFast(400 * DAY);
  await rig.unanswered(rig.api.request("DELETE", `/v1/acceptances/${id}`));
  rig.runFast(0);
  await rig.sync(CEO);
  rig.advance(MINUTE);
  rig.faults.push({ action: "put", match: /VERSION#/, after: () => rig.advance(1000) });
  await rig.change(CEO, { "user:ann@example.com": "reader" });
  const judgements = await Array.fromAsync(rig.store.judgements.list(CEO));
  expect(judgements.reverse().map(({ changes }) => changes[0].kind)).toEqual([
    "opened",
    "accepted",
    "opened",
  ]);
});
