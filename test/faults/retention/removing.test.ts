import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { trimHistory } from "#service/evidence/retention/trim-history";
import { pathOf } from "#test/api";
import { cliOf } from "#test/cli";
import { CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, STAFF, TEMPS } from "#test/groups";
import { FORMER, holding, PERIODS, startWithPast } from "#test/retention";
import { startRig } from "#test/rig";
import { deleteDerived, scan } from "#test/table";

const IP = /"ip":"/;

/** Answers about times after any cut, without the dates that a cut moves, and the gaps that daily ticks leave. */
async function recentAnswers({ api }, at) {
  const lists = [
    ["/v1/findings"],
    ["/v1/findings", { at }],
    [`${pathOf(CEO)}/people`, { at }],
    [`${pathOf(CEO)}/access`, { since: at, people: true }],
    [`/v1/groups/${STAFF}/members`, { at }],
    ...[OUTSIDER, EVE, "*@rival.example", "tom@example.com"].flatMap((principal) =>
      [{}, { at }, { since: at }].map((when) => ["/v1/access", { principal, ...when }]),
    ),
  ];
  const answers = await Promise.all(lists.map((query) => api.list(...query)));
  return answers.map((items) => items.map(({ gap: _gap, since: _since, ...item }) => item));
}

test("a new period is told, counted, and removes nothing for seven days; then all that is older goes", async () => {
  const rig = await startWithPast();
  const at = iso(rig.now() - 2 * DAY);
  const held = await holding(rig, "gone.example");
  const before = await recentAnswers(rig, at);
  expect(before.every(({ length }) => length > 0)).toBe(true);
  rig.deploy({ retention: PERIODS, alerts: [{ ...rig.siem.destination, minSeverity: "critical" }] });
  await rig.pass(MINUTE, MINUTE);
  expect(rig.siem.events().at(-1)).toMatchObject({
    type: "settings.changed",
    data: { retention: [{ kind: "history", days: 10 }, { kind: "deliveries" }, { kind: "ipAddresses" }] },
  });
  expect((await rig.api.list("/v1/events", { type: "settings" }))[0].summary).toContain("kept for 10 days");
  expect((await cliOf(rig)("status")).stdout).toMatch(
    /History is to be kept for 10 days. On \S+ all from before \S+ will be removed for good \([1-9]\d records\)/,
  );

  await rig.days(6);
  await rig.pass(23 * HOUR, MINUTE);
  expect(await holding(rig, "gone.example")).toEqual(held);
  expect(JSON.stringify(await scan(rig))).toMatch(IP);

  await rig.pass(2 * HOUR, MINUTE);
  expect(await holding(rig, "gone.example")).toEqual([]);
  expect(JSON.stringify(await scan(rig))).not.toMatch(IP);
  expect(await recentAnswers(rig, at)).toEqual(before);
  expect(await rig.api.list("/v1/changes")).toMatchObject(Array(2).fill({ actor: { email: CEO, ip: null } }));
  expect(await rig.api.list("/v1/row-problems")).toEqual([]);

  await deleteDerived(rig);
  await rig.api.request("POST", "/v1/rebuild");
  await rig.pass(MINUTE);
  expect([await rig.api.get("/v1/rebuild"), await rig.api.list("/v1/row-problems")]).toMatchObject([
    { damaged: [] },
    [],
  ]);
  expect(await recentAnswers(rig, at)).toEqual(before);

  // What stood from before the cut can still end, and then expires in its turn.
  await rig.changeAndAttribute(CEO, { [OUTSIDER]: null }, CEO);
  await rig.changeAndAttribute(CFO, { [OUTSIDER]: null }, CEO);
  for (const id of [CEO, CFO]) await rig.changeAndAttribute(id, { "user:tim@example.com": "reader" }, CEO);
  await rig.days(12);
  expect(await holding(rig, "rival.example")).toEqual(
    expect.not.arrayContaining([expect.stringMatching(/^(?!JUDGEMENT#)/)]),
  );
  expect([await rig.api.list("/v1/row-problems"), (await rig.api.get("/v1/health")).ok]).toEqual([[], true]);
});

test("a question about a removed time says so, and never that nobody had access", async () => {
  const rig = await startWithPast();
  await rig.retain();
  const at = rig.old;
  const { keptSince } = await rig.api.get("/v1/retention");
  const until = { since: "2020-01-01", until: at };
  for (const [path, query] of [
    ...["acl", "people"].map((name) => [`${pathOf(CEO)}/${name}`, { at }]),
    [`${pathOf(CEO)}/acl`, { version: 2 }],
    [`${pathOf(CEO)}/diff`, { from: 1 }],
    [`${pathOf(CEO)}/access`, until],
    ...[{ at }, until].map((when) => ["/v1/access", { principal: FORMER, ...when }]),
    ...["", "/members"].map((name) => [`/v1/groups/${TEMPS}${name}`, { at }]),
    ["/v1/findings", { at }],
    ...["activity", "changes", "events", "report"].map((name) => [`/v1/${name}`, until]),
  ])
    await expect(rig.api.get(path, query), path).rejects.toThrow(/404: .*no longer kept/);
  expect((await rig.undo(CEO, "restore", { version: 2 })).body.detail).toContain("no longer kept");

  for (const [path, query] of [
    ["/v1/access", { principal: FORMER, since: at }],
    ["/v1/changes", { principal: FORMER }],
    ...["acceptances", "actions", "activity", "events"].map((name) => [`/v1/${name}`, {}]),
    [`${pathOf(CEO)}/membership-changes`, {}],
    [`${pathOf(CEO)}/versions`, {}],
    ["/v1/report", { since: at, until: iso(rig.now()) }],
  ])
    expect(JSON.stringify(await rig.api.get(path, query)), path).toContain("no longer kept");
  expect(await rig.api.get("/v1/access", { principal: OUTSIDER })).toMatchObject({
    items: [{ calendarId: CEO, since: keptSince }, { calendarId: CFO }],
    warnings: [expect.stringContaining("on that day or earlier")],
  });
});

test("a clock that jumps ahead neither ends the notice nor empties the history", async () => {
  const rig = await startWithPast();
  rig.deploy({ retention: { history: "30d" } });
  await rig.pass(MINUTE, 8 * DAY, MINUTE, MINUTE);
  expect((await rig.api.get("/v1/retention")).keptSince).toBe(null);
  await rig.days(7);
  const { keptSince } = await rig.api.get("/v1/retention");
  await rig.pass(3650 * DAY, MINUTE, HOUR, MINUTE);
  const after = await rig.api.get("/v1/retention");
  expect(Date.parse(after.keptSince) - Date.parse(keptSince)).toBeLessThanOrEqual(DAY);
  expect(after.summary.at(-1)).toContain("the clock has jumped");
  expect(await rig.api.list("/v1/changes", { calendar: CFO })).toHaveLength(1);
});

test("a period that is withdrawn removes nothing, and its notice begins anew; a longer one needs none", async () => {
  const rig = await startWithPast();
  const notices = () => rig.siem.events().filter(({ data }) => data.retention).length;
  for (const retention of [{ history: "5d" }, undefined, { history: "5d" }, { history: "6d" }]) {
    rig.deploy({ retention });
    await rig.pass(MINUTE);
    await rig.days(3);
  }
  expect([notices(), (await rig.api.acl(CEO, { at: rig.old })).version]).toEqual([2, 2]);
  await rig.days(1);
  await expect(rig.api.acl(CEO, { at: rig.old })).rejects.toThrow("no longer kept");
  expect(await holding(rig, FORMER)).toEqual(
    Array((await holding(rig, FORMER)).length).fill(expect.stringMatching(/^ALERT#/)),
  );
});

test("a pending alert stays, also one that is sent again just as it would go", async () => {
  const rig = await startWithPast();
  const [{ id }] = (await rig.api.list("/v1/alerts")).reverse();
  const revive = async () =>
    rig.store.alerts.update(await rig.store.alerts.get(id), (alert) => ({
      ...alert,
      state: "pending",
      ...{ nextAttemptAt: rig.now() + HOUR, requeueAt: rig.now() + HOUR },
    }));
  rig.faults.push({ action: "remove", match: new RegExp(id), before: revive });
  await rig.retain({ deliveries: "1d" });
  const old = (await rig.api.list("/v1/alerts")).filter(
    ({ createdAt }) => createdAt < iso(rig.now() - 3 * DAY),
  );
  expect(old).toMatchObject([{ id, state: "pending" }]);
  expect((await cliOf(rig)("alerts")).stderr).toMatch(
    /Alerts that were sent before \S+ \(UTC\) are no longer kept/,
  );
});

test("an accepted group's finding stays accepted when an outsider leaves after the cut", async () => {
  const rig = await startWithPast();
  await rig.setMembers(TEMPS, { "user:second@outside.test": "MEMBER" });
  const body = { calendarId: CFO, ruleId: `group:${STAFF}`, reason: "Known" };
  await rig.working(rig.api.request("POST", "/v1/acceptances", { body }));
  await rig.setMembers(TEMPS, { "user:tina@example.com": "MEMBER" });
  await rig.retain({ history: "2d" });
  await rig.setMembers(TEMPS, { "user:second@outside.test": null });
  expect(await rig.api.list("/v1/findings", { state: "accepted" })).toMatchObject([{ calendarId: CFO }]);
});

test("removal that is cut off at any write shows no false access, and ends the same", async () => {
  const rig = await startWithPast();
  rig.deploy({ retention: { history: "1d", deliveries: "1d" } });
  await rig.pass(MINUTE, ...Array(7).fill(DAY));
  // Each tick gets a few writes further than the one before, so that every kind of step is cut off once.
  let left = 0;
  let ticks = 0;
  const isRemoval = ({ action, input }) => action === "remove" || input.writes?.some(({ remove }) => remove);
  rig.faults.improvise = (call) => (isRemoval(call) && left-- <= 0 && { fail: "before" }) || undefined;
  do {
    left = ++ticks < 40 ? 1 + (ticks >> 2) : 1e6;
    rig.advance(MINUTE);
    await rig.invoke("renew").catch((error) => expect(error.message).toContain("Retention"));
    expect(await rig.api.list("/v1/access", { principal: "*@gone.example" })).toEqual([]);
  } while (left < 0);
  rig.faults.improvise = undefined;
  expect(ticks).toBe(40);
  expect([await holding(rig, "gone.example"), await rig.api.list("/v1/row-problems")]).toEqual([[], []]);
});

test("a version in parts goes whole, although no one tick has the time for its changes", async () => {
  const rig = await startRig();
  const rules = manyRoles(2000, { randomLength: 200 });
  await rig.change(CEO, rules);
  await rig.change(CEO, Object.fromEntries(Object.keys(rules).map((id) => [id, null])));
  await rig.change(CEO, { default: "freeBusyReader" });
  const before = await scan(rig);
  const trimming = { cut: rig.now() + 1, isDry: false, offsets: {} };
  let ticks = 0;
  for (; (await rig.store.versions.get(CEO, 3)) && ticks < 20; ticks++) {
    let looks = 4;
    await trimHistory(
      { store: rig.store, timeLeft: () => looks-- },
      await rig.store.calendars.get(CEO),
      trimming,
    );
  }
  const sizeOf = (items) => items.filter(({ pk }) => pk.length > 200 || pk.startsWith("PART#")).length;
  expect([ticks > 3, sizeOf(before) > 2000, sizeOf(await scan(rig))]).toEqual([true, true, 0]);
});

test("a member whose role changed before the cut is still found in a period", async () => {
  const rig = await startWithPast();
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: "MANAGER" });
  await rig.retain({ history: "2d" });
  expect(await rig.api.list("/v1/access", { principal: EVE, since: "1d", via: "group" })).toHaveLength(2);
});
