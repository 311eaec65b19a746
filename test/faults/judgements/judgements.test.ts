import { expect, test } from "vitest";
import { dayOf } from "#core/queries/tally";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { START } from "#test/clock";
import { CEO, CFO, gate, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, JOIN, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";
import { deleteDerived, deleteItems } from "#test/table";

const open = async (rig, query) =>
  (await rig.api.list("/v1/findings", query)).map(({ ruleId, severity }) => `${severity} ${ruleId}`);
const told = (rig) => rig.siem.events().map(({ type, data }) => `${data.cause ?? type} ${data.severity}`);
const counted = async (rig) =>
  (await rig.api.get("/v1/overview")).findings.reduce((sum, { count }) => sum + count, 0);
const exposed = { prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }) };

async function storyOf(rig, id = CEO) {
  const judgements = (await Array.fromAsync(rig.store.judgements.list(id))).reverse();
  return judgements.flatMap(({ changes }) => changes.map(({ kind, cause }) => `${kind} ${cause}`));
}

test.each([
  ["its search rows", { action: "writeBatch", match: /CHANGE#/, fail: "before" }],
  ["the totals", { action: "put", match: /TALLY#/, fail: "before" }],
])(
  "a grant at 23:59, under an allowance that ends at midnight, is told though %s fail until then",
  async (_, fault) => {
    const until = dayOf(START + DAY);
    const allow = [{ principal: "rival.example", upTo: "writer", until }];
    const rig = await startRig({ config: { policy: { allow } } });
    rig.advance(Date.parse(until) + DAY - MINUTE - rig.now());
    await rig.tick();
    rig.faults.push({ ...fault });
    await rig.change(CEO, { [OUTSIDER]: "writer" });
    rig.advance(2 * MINUTE);
    await rig.redeliver();
    expect(await open(rig)).toEqual([`critical ${OUTSIDER}`]);
    expect(told(rig)).toEqual(["calendar.acl.changed info", "allowance_ended critical"]);
  },
);

test("a stalled worker that wakes after the rule was revoked shows no finding, even if it then dies", async () => {
  const rig = await startRig();
  const stall = gate();
  rig.faults.push({ action: "writeBatch", match: /FINDING#/, before: stall.hold, fail: "after" });
  await rig.push(CEO, { [OUTSIDER]: "reader" });
  const stalled = rig.sync(CEO);
  await stall.reached;
  await rig.change(CEO, { [OUTSIDER]: null });
  stall.release();
  await stalled;
  expect([await open(rig), await open(rig, { calendar: CEO }), await counted(rig)]).toEqual([[], [], 0]);
});

test.each([
  ["reading the last judgement", { action: "query", match: /JUDGEMENT#/ }],
  ["its commit", { action: "put", match: /JUDGEMENT#/ }],
  ["its rows", { action: "writeBatch", match: /FINDING#/ }],
  ["its totals", { action: "get", match: /TALLY#/ }],
])("a worker that stalls at %s cannot close a finding that has opened again", async (_, call) => {
  const rig = await startRig(exposed);
  const stall = gate();
  rig.faults.push({ ...call, before: stall.hold });
  await rig.push(CEO, { [OUTSIDER]: null });
  const stalled = rig.sync(CEO);
  await stall.reached;
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  stall.release();
  expect([await stalled, await open(rig), await counted(rig)]).toEqual([true, [`high ${OUTSIDER}`], 1]);
  expect(await storyOf(rig)).toEqual(["opened onboarding", "closed rule_changed", "opened rule_changed"]);
});

test("a worker that commits an outsider who has left meanwhile takes that back at once", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  const stall = gate();
  rig.google.workspace.setMembers(TEMPS, JOIN);
  rig.advance(MINUTE);
  await rig.sync(`group:${TEMPS}`);
  rig.faults.push({ action: "put", match: /JUDGEMENT#/, before: stall.hold });
  const stalled = rig.sync(CEO, { trigger: "judging" });
  await stall.reached;
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  stall.release();
  expect([await stalled, await open(rig)]).toEqual([true, []]);
});

test("versions that were published late are each judged, at their own time", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "writeBatch", match: /CHANGE#/, fail: "before", times: 2 });
  for (const role of ["reader", "writer", null]) {
    rig.advance(HOUR);
    rig.google.workspace.calendars.get(CEO).rules[role ? "set" : "delete"](OUTSIDER, role);
    await rig.sync(CEO);
  }
  const [revoked, widened, granted] = (await rig.api.versions(CEO)).map(({ observedAt }) => observedAt);
  const at = (time) => rig.api.list("/v1/findings", { at: time });
  expect(await at(iso(Date.parse(granted) - 1))).toEqual([]);
  expect(await at(granted)).toMatchObject([{ severity: "high", since: granted, until: revoked }]);
  expect(await at(widened)).toMatchObject([{ severity: "critical", since: widened, until: revoked }]);
  expect(await at(revoked)).toEqual([]);
});

test("past findings come worst first, in pages, by state and by calendar, and a rebuild gives the same", async () => {
  const rig = await startRig({ ...exposed, config: { calendars: [CEO, CFO] } });
  await rig.change(CFO, {
    default: "reader",
    [OUTSIDER]: "reader",
    "user:kim@rival.example": "freeBusyReader",
  });
  const body = { calendarId: CFO, ruleId: "user:kim@rival.example", reason: "Partner" };
  await rig.working(rig.api.request("POST", "/v1/acceptances", { body }));
  const at = iso(rig.now());
  rig.advance(DAY);
  await rig.change(CFO, { default: null, "user:kim@rival.example": null, "user:new@rival.example": "owner" });
  await rig.change(CEO, { [OUTSIDER]: null });

  const answers = async () =>
    Promise.all(
      [{ limit: 1 }, { calendar: CEO }, { state: "accepted" }, { minSeverity: "critical" }].map(
        async (query) =>
          (await rig.api.list("/v1/findings", { at, ...query })).map(
            ({ calendarId, ruleId, until }) => `${calendarId} ${ruleId} ${until ? "closed" : "open"}`,
          ),
      ),
    );
  const expected = [
    [`${CFO} default closed`, `${CFO} ${OUTSIDER} open`, `${CEO} ${OUTSIDER} closed`],
    [`${CEO} ${OUTSIDER} closed`],
    [`${CFO} user:kim@rival.example closed`],
    [`${CFO} default closed`],
  ];
  expect(await answers()).toEqual(expected);
  await deleteDerived(rig);
  await rig.api.request("POST", "/v1/rebuild");
  expect(await rig.api.get("/v1/findings", { at })).toMatchObject({ items: [], blind: true });
  await rig.tick();
  expect(await answers()).toEqual(expected);
});

test("each change of a finding has its cause", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  await rig.setMembers(TEMPS, JOIN);
  const body = { calendarId: CEO, ruleId: `group:${STAFF}`, reason: "Partner" };
  const { id } = (await rig.working(rig.api.request("POST", "/v1/acceptances", { body }))).body;
  await rig.working(rig.api.request("DELETE", `/v1/acceptances/${id}`));
  await rig.change(CEO, { [`group:${STAFF}`]: "reader" });
  rig.deploy({ policy: { allow: [{ principal: EVE, until: dayOf(rig.now() + DAY) }] } });
  await rig.pass(MINUTE, MINUTE, 3 * DAY, MINUTE);
  await rig.api.unwatch(CEO);
  await rig.pass(MINUTE);
  expect(await storyOf(rig)).toEqual([
    "opened members_changed",
    "accepted accepted",
    "opened acceptance_ended",
    "changed rule_changed",
    "closed settings_changed",
    "opened allowance_ended",
    "closed unwatched",
  ]);
});

test("an acceptance that ends before any worker has seen it is on record, and its end is told", async () => {
  const rig = await startRig(exposed);
  await rig.takeSummaries();
  const body = { calendarId: CEO, ruleId: OUTSIDER, reason: "Partner", until: dayOf(rig.now() + DAY) };
  rig.faults.push({ action: "send", fail: "before" });
  await rig.api.request("POST", "/v1/acceptances", { body });
  rig.advance(3 * DAY);
  await rig.tick();
  expect(await storyOf(rig)).toEqual(["opened onboarding", "accepted accepted", "opened acceptance_ended"]);
  expect(told(rig)).toEqual(["acceptance_ended high"]);
});

test("a join whose alert is delayed until the rule has gone is still as severe as the finding that it opened", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  rig.faults.push({ action: "put", match: /group.members.changed/, fail: "before" });
  await rig.setMembers(TEMPS, JOIN);
  await rig.change(CEO, { [`group:${STAFF}`]: null });
  await rig.redeliver();
  expect(await storyOf(rig)).toEqual(["opened members_changed", "closed rule_changed"]);
  expect(told(rig)).toEqual(["calendar.acl.changed info", "group.members.changed critical"]);
});

test("a new rule for a group that had been dropped is told, though only a group within it can be read yet", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  await rig.change(CEO, { [`group:${STAFF}`]: null, [`group:${TEMPS}`]: "freeBusyReader" });
  await rig.setMembers(TEMPS, JOIN);
  await rig.pass(2 * DAY);
  rig.google.fail("directory.members", ({ calendarId }) => calendarId === STAFF);
  await rig.change(CEO, { [`group:${STAFF}`]: "writer" });
  await rig.sync(`group:${TEMPS}`);
  await rig.drain();
  expect(await open(rig)).toContain(`critical group:${STAFF}`);
  expect(told(rig).at(-1)).toBe("group_read critical");
});

test("a time before any listing, or one that a fast clock has blurred, is no all-clear", async () => {
  const rig = await startRig();
  const at = (time) => rig.api.get("/v1/findings", { at: time });
  expect([(await at("30d")).blind, (await at("now")).blind]).toEqual([true, false]);
  rig.advance(2 * HOUR);
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  rig.advance(-2 * HOUR);
  expect(await at("now")).toMatchObject({
    blind: true,
    unknowns: [{ kind: "time_in_doubt" }, { kind: "fast_clock" }],
  });
});

test("a clock that is set back does not open an accepted finding", async () => {
  const rig = await startRig(exposed);
  rig.advance(2 * HOUR);
  const body = { calendarId: CEO, ruleId: OUTSIDER, reason: "Partner" };
  await rig.working(rig.api.request("POST", "/v1/acceptances", { body }));
  rig.advance(-HOUR);
  await rig.change(CEO, { [`user:${CFO}`]: "reader" });
  expect([await storyOf(rig), told(rig)]).toEqual([
    ["opened onboarding", "accepted accepted"],
    ["calendar.acl.changed info"],
  ]);
});

test("findings close at a second unwatch, though no listing succeeded in between", async () => {
  const rig = await startRig(exposed);
  await rig.api.unwatch(CEO);
  await rig.tick();
  rig.google.fail("acl.list", () => true);
  await rig.api.watch(CEO);
  await rig.tick();
  expect(await open(rig)).toHaveLength(1);
  for (const { name, receipt } of rig.failed) await rig.queues.remove(name, [receipt]);
  await rig.api.unwatch(CEO);
  await rig.tick();
  expect(await open(rig)).toEqual([]);
});

test("a judgement too large for one item is stored in parts, and built on", async () => {
  const rig = await startRig();
  await rig.change(CEO, manyRoles(2000, { domain: "rival.example", randomLength: 200 }));
  await rig.change(CEO, { [OUTSIDER]: "owner" });
  const parts = rig.calls.filter(({ input }) => /^JUDGEMENT#[\da-f]{64}$/.test(input.item?.pk));
  expect([parts.length > 0, await counted(rig), rig.failed]).toEqual([true, 2001, []]);
});

test("a version that is judged late gets no finding for someone who joined only after its rule had gone", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO] } });
  rig.faults.push({ action: "query", match: /JUDGEMENT#/, fail: "before", times: 2 });
  for (const roles of [{ [`user:${CFO}`]: "reader" }, { [`group:${STAFF}`]: null }]) {
    await rig.push(CEO, roles);
    await rig.sync(CEO);
  }
  rig.advance(MINUTE);
  rig.google.workspace.setMembers(TEMPS, JOIN);
  await rig.sync(`group:${TEMPS}`);
  await rig.drain();
  expect([(await rig.store.calendars.get(CEO)).judging.basis.version, await storyOf(rig)]).toEqual([3, []]);
});

test("a lost judgement is an error, and the alerts of changes go on", async () => {
  const rig = await startRig(exposed);
  await deleteItems(rig, /^JUDGEMENT#/);
  await rig.change(CEO, { default: "reader" });
  expect([told(rig), rig.failed.length]).toEqual([["calendar.acl.changed critical"], 1]);
  expect(JSON.stringify(rig.log.lines)).toContain("Judgement 1 is gone from the table");
});
