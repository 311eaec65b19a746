import { expect, test } from "vitest";
import { DAY, HOUR, iso } from "#core/time";
import { CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

const open = async (rig, query) =>
  (await rig.api.list("/v1/findings", query)).map(
    ({ calendarId, ruleId, severity }) => `${severity} ${calendarId} ${ruleId}`,
  );
const exposed = { prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }) };

test("what is exposed at the baseline is a finding, and no alert", async () => {
  const rig = await startRig({
    prepare: (google) => google.share(CEO, manyRoles(300, { domain: "rival.example" })),
  });
  const findings = await rig.api.list("/v1/findings", { limit: 70 });
  expect(new Set(findings.map(({ ruleId }) => ruleId)).size).toBe(300);
  expect(findings[0]).toMatchObject({
    calendarId: CEO,
    role: "reader",
    policy: "external-details",
    since: (await rig.api.acl(CEO)).observedAt,
  });
  expect(rig.siem.requests).toEqual([]);
});

test("findings come worst first, follow their rule, and keep their date through other changes", async () => {
  const rig = await startRig({ ...exposed, config: { calendars: [CEO, CFO] } });
  const [{ since }] = await rig.api.list("/v1/findings");
  await rig.change(CEO, { default: "freeBusyReader" });
  await rig.change(CFO, { [OUTSIDER]: "owner" });
  const all = [`critical ${CFO} ${OUTSIDER}`, `high ${CEO} ${OUTSIDER}`, `medium ${CEO} default`];
  expect(await open(rig, { limit: 1 })).toEqual(all);
  expect(await open(rig, { minSeverity: "high" })).toEqual(all.slice(0, 2));
  expect(await open(rig, { calendar: CEO, limit: 1 })).toEqual(all.slice(1));
  expect((await rig.api.list("/v1/findings"))[1].since).toBe(since);

  await rig.change(CFO, { [OUTSIDER]: "freeBusyReader" });
  await rig.change(CEO, { [OUTSIDER]: null, default: null });
  expect(await open(rig)).toEqual([`low ${CFO} ${OUTSIDER}`]);
  expect(
    rig.siem
      .events()
      .slice(2)
      .map(({ data }) => data.severity),
  ).toEqual(["info", "info"]);
});

test("they follow a new policy, and an allowance that expires, without a version", async () => {
  const rig = await startRig(exposed);
  await rig.change(CEO, { "user:a@example.com": "reader" });
  const [before] = await rig.api.list("/v1/findings");
  const allow = [{ principal: "rival.example", until: iso(rig.now() + DAY).slice(0, 10) }];
  rig.deploy({ policy: { allow, rules: { "external-details": { severity: "critical" } } } });
  await rig.tick();
  expect(await open(rig)).toEqual([]);
  rig.advance(2 * DAY + HOUR);
  await rig.tick();
  expect(await rig.api.list("/v1/findings")).toEqual([{ ...before, severity: "critical" }]);
  expect(await rig.api.versions(CEO)).toHaveLength(2);
});

test("they stay while the calendar is unreadable, close when it is unwatched, and cost a quiet recheck nothing", async () => {
  const rig = await startRig(exposed);
  rig.calls.length = 0;
  await rig.sync(CEO);
  expect(JSON.stringify(rig.calls)).not.toContain("FINDING#");
  rig.google.refuse(CEO);
  await rig.change(CEO, {});
  expect(await open(rig)).toHaveLength(1);
  await rig.api.unwatch(CEO);
  await rig.tick();
  expect(await open(rig)).toEqual([]);
});
