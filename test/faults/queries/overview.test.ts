import { expect, test } from "vitest";
import { DAY } from "#core/time";
import { CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

async function overview(rig) {
  const { findings, coverage, changes, domains } = await rig.api.get("/v1/overview");
  const some = (items) => items.filter(({ count }) => count > 0);
  return {
    findings: some(findings),
    coverage,
    changes: changes.slice(-3).map(({ count }) => count),
    domains,
  };
}

test("the totals follow the calendars, count nothing twice after a crash, and are read from sums alone", async () => {
  const rig = await startRig({
    config: { calendars: [CEO, CFO, "gone@example.com"] },
    prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }),
  });
  await rig.change(CFO, manyRoles(3, { domain: "partner.example" }));
  rig.advance(2 * DAY);
  rig.faults.push({ action: "put", match: /TALLY#/, fail: "after" });
  await rig.change(CEO, { default: "reader" });
  await rig.redeliver();
  rig.calls.length = 0;
  expect(await overview(rig)).toEqual({
    findings: [
      { severity: "critical", count: 1 },
      { severity: "high", count: 4 },
    ],
    coverage: [
      { state: "watching", reason: null, count: 2 },
      { state: "unreadable", reason: "invalid_grant", count: 1 },
    ],
    changes: [3, 0, 1],
    domains: [
      { domain: "partner.example", rules: 3 },
      { domain: "rival.example", rules: 1 },
    ],
  });
  expect(JSON.stringify(rig.calls)).not.toMatch(/CALENDARS|"pk":"CALENDAR|CHANGE|FINDING|TALLY/);

  await rig.api.unwatch(CFO);
  await rig.tick();
  const after = await overview(rig);
  expect(after).toMatchObject({
    findings: [{ count: 1 }, { count: 1 }],
    changes: [3, 0, 1],
    domains: [{ domain: "rival.example" }],
  });
  expect(after.coverage.at(-1)).toEqual({ state: "stopped", reason: "unwatched", count: 1 });
});

test("a stalled worker's tally does not replace a later one", async () => {
  const rig = await startRig();
  const before = async () => {
    await rig.push(CEO, { "user:eve@outside.test": "writer" });
    await rig.sync(CEO);
  };
  rig.faults.push({ action: "get", match: /TALLY#/, before });
  await rig.change(CEO, { default: "reader" });
  expect((await rig.api.get("/v1/overview")).findings[0]).toEqual({ severity: "critical", count: 2 });
});
