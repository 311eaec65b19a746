import { expect, test } from "vitest";
import { bucketOf, fingerprint } from "#core/digest";
import { DAY } from "#core/time";
import { ADMIN, CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { startWithGroups } from "#test/groups";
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
  // Its unknowns look at a few calendars that are due, but the calendars are not listed.
  const asked = rig.calls.map(({ input }) => input);
  expect(JSON.stringify(asked)).not.toMatch(/CALENDARS|CHANGE|FINDING|TALLY/);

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

const oneRuleEach = (domains) => Object.fromEntries(domains.map((each) => [`user:a@${each}`, "reader"]));
const domainsLike = (name, length) => Array.from({ length }, (_, index) => `${name}${index}.example`);

test("the domain with the most rules of all is first, although each calendar has many with more", async () => {
  const calendars = [ADMIN, CEO, CFO];
  const rig = await startRig({ config: { calendars } });
  for (const [index, id] of calendars.entries()) {
    const larger = domainsLike(`firm${index}-`, 25).map((domain) => manyRoles(2, { domain }));
    await rig.change(id, Object.assign(oneRuleEach(["everywhere.example"]), ...larger));
  }
  const first = async () => (await overview(rig)).domains[0];
  expect(await first()).toEqual({ domain: "everywhere.example", rules: 3 });
  await rig.change(CEO, { "user:b@everywhere.example": "reader" });
  expect(await first()).toEqual({ domain: "everywhere.example", rules: 4 });
  rig.calls.length = 0;
  await first();
  expect(JSON.stringify(rig.calls)).not.toContain("TALLY");
});

test("calendars with thousands of long domains fit, even in one slice, and can shrink again", async () => {
  const { store } = await startRig({ settle: false });
  const sliceOf = (id) => `${bucketOf(id, 128)} ${bucketOf(fingerprint(id).slice(0, 12), 48)}`;
  const ids = domainsLike("u@c", 50_000)
    .filter((id) => sliceOf(id) === "0 0")
    .slice(0, 3);
  for (const [index, id] of ids.entries()) {
    const own = domainsLike(`${index}`.padEnd(50, "x"), 2999);
    const domains = Object.fromEntries([...own, "everywhere.example"].map((domain) => [domain, 1]));
    await store.tallies.set(id, 1, { domains });
  }
  const domains = async () => (await store.tallies.totalWithDomains()).domains;
  expect((await domains())["everywhere.example"]).toBe(3);
  for (const id of ids) await store.tallies.set(id, 2, { domains: { "last.example": 1 } });
  expect(await domains()).toEqual({ "last.example": 3 });
});

test("a colleague's alias is no outside domain, and its finding is not marked as an outsider's", async () => {
  const prepare = ({ workspace }) => workspace.addUser("bo@example.com", { aliases: ["bo@example.net"] });
  const rig = await startWithGroups({ prepare });
  await rig.change(CEO, { "user:bo@example.net": "owner", [OUTSIDER]: "reader" });
  expect((await overview(rig)).domains).toEqual([{ domain: "rival.example", rules: 1 }]);
  const findings = await rig.api.list("/v1/findings");
  expect(Object.fromEntries(findings.map(({ outsider, ruleId }) => [ruleId, outsider]))).toEqual({
    "user:bo@example.net": false,
    [OUTSIDER]: true,
  });
});
