import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { loadInto, saved } from "#test/archives";
import { cliOf } from "#test/cli";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { EVE, JOIN, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";

/** People make the `edits` a minute apart while nothing runs, and aclwatch is back two days later. */
async function afterDowntime(...edits) {
  const rig = await startWithGroups({ config: { attribution: {} } });
  rig.advance(HOUR);
  const since = iso(rig.now());
  rig.google.channels.drop = Number.POSITIVE_INFINITY;
  for (const edit of edits) {
    rig.advance(MINUTE);
    edit(rig.google.workspace);
  }
  const made = { since, until: iso(rig.now() + HOUR) };
  rig.advance(2 * DAY);
  const seen = { since: iso(rig.now()) };
  await rig.pass(0, MINUTE, MINUTE, 5 * MINUTE, MINUTE);
  return Object.assign(rig, { made, seen });
}

const share =
  (id, role, by = CFO) =>
  (workspace) =>
    workspace.share(id, { [OUTSIDER]: role }, by);

test("a change that was seen after downtime is found at the time it was made, and at the time it was seen", async () => {
  const rig = await afterDowntime(share(CEO, "writer"));
  const { made, seen } = rig;
  const changes = (query) => rig.api.list("/v1/changes", query);
  const [change] = await changes(seen);
  for (const filter of [{}, { calendar: CEO }, { actor: CFO }, { principal: OUTSIDER }])
    expect(await changes({ ...made, ...filter })).toEqual([change]);
  expect(await changes({ since: made.since, until: iso(rig.now() - MINUTE) })).toEqual([change]);
  for (const filter of [{ calendar: CFO }, { actor: ADMIN }, { since: iso(Date.parse(made.until) - MINUTE) }])
    expect(await rig.api.get("/v1/changes", { ...made, ...filter })).toMatchObject({
      items: [],
      warnings: expect.not.arrayContaining([expect.stringContaining("someone else")]),
    });
  expect(await changes({ until: made.since })).toEqual([]);

  const [{ id }] = await rig.api.list("/v1/events", { ...seen, type: "rule" });
  expect(await rig.api.list("/v1/events", { ...made, type: "rule" })).toMatchObject([
    { id, at: change.actor.at, recordedAt: change.observedAt, summary: expect.stringContaining("seen at") },
  ]);
  const rows = await rig.api.list("/v1/report", made);
  expect(rows.filter(({ type }) => type === "change")).toMatchObject([{ calendarId: CEO, ruleId: OUTSIDER }]);
  const period = ["--since", made.since, "--until", made.until];
  expect((await cliOf(rig)("changes", ...period)).stdout).toContain(`made ${change.actor.at}`);
  const plan = await cliOf(rig)("undo", "--actor", CFO, ...period, "--format", "json");
  expect(JSON.parse(plan.stdout)).toMatchObject([{ calendarId: CEO, ruleId: OUTSIDER, after: null }]);

  const fresh = await startRig({ settle: false });
  fresh.advance(rig.now() - fresh.now());
  await loadInto(fresh, await saved(rig.url));
  expect(await fresh.api.list("/v1/changes", made)).toEqual([change]);
});

test("it is listed once, page by page, although several people's entries fit it", async () => {
  const rig = await afterDowntime(
    share(CEO, "writer"),
    share(CEO, null),
    share(CEO, "writer", ADMIN),
    share(CFO, "reader"),
  );
  expect(await rig.api.list("/v1/changes", { ...rig.made, limit: 1 })).toMatchObject([
    { calendarId: CFO, actor: { email: CFO } },
    { calendarId: CEO, actor: null },
  ]);
  const until = iso(Date.parse(rig.made.since) + 1.5 * MINUTE);
  expect(await rig.api.list("/v1/changes", { until })).toMatchObject([{ calendarId: CEO }]);
});

test("so is a join, also among the events of a calendar that it opened", async () => {
  const rig = await afterDowntime((workspace) => workspace.setMembers(TEMPS, JOIN, ADMIN));
  for (const filter of [{}, { calendar: CEO }, { calendar: `group:${TEMPS}` }, { actor: ADMIN }])
    expect(await rig.api.list("/v1/events", { ...rig.made, ...filter, type: "member" })).toMatchObject([
      { type: "member.added", scope: { value: EVE } },
    ]);
});
