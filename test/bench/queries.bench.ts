import { spawn } from "node:child_process";
import { text } from "node:stream/consumers";
import pMap from "p-map";
import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/calendar";
import { normalizeRules } from "#core/calendars/rule";
import { diffRules } from "#core/history/change";
import { nextVersion } from "#core/history/version";
import { exposuresIn } from "#core/policy/finding";
import { judgeChange } from "#core/policy/judge-severity";
import { DAY, iso } from "#core/time";
import { pathOf } from "#test/api";
import { PEAK_MEMORY } from "#test/bench/bundles";
import { Meter } from "#test/bench/meter";
import { median, report, timed } from "#test/bench/report";
import { clientEnv } from "#test/cli";
import { configOf, rule } from "#test/factories";
import { startRig } from "#test/rig";

const [DEEP, ACTOR] = ["c0@example.com", "ann@example.com"];
const GRANTEES = [
  "user:eve@rival.example",
  ...["a", "b", "c", "d"].map((name) => `user:${name}@example.com`),
];

/** Written through the store, as the worker would: 200 × `scale` calendars, each with 5 × `scale` changes, over 100 days. */
async function seed(scale) {
  const rig = await startRig({ config: { calendars: [] } });
  const { store } = rig;
  const start = rig.now() - 100 * DAY;
  const fill = async (index) => {
    const calendarId = `c${index}@example.com`;
    const circumstances = { config: configOf().config, calendarId, now: start };
    const count = (calendarId === DEEP ? 30 : 1) * scale;
    let head: unknown;
    for (let number = 0; number <= count; number++) {
      const at = Math.round(start + (number * 99 * DAY) / count + index);
      const rules = normalizeRules(
        GRANTEES.map((id) => rule(id, (count - number) % 2 ? "reader" : "writer")),
      );
      const changes = diffRules(head?.rules ?? [], rules).map((difference) =>
        judgeChange(difference, circumstances),
      );
      head = nextVersion(head, {
        calendarId,
        listing: { rules, startedAt: at, endedAt: at },
        changes,
        trigger: "push",
        headSeenAt: at - 1,
      });
      await Promise.all([store.versions.commit(head), store.changes.add(head)]);
      if (number > 0) await store.changes.addActors(head, () => [ACTOR]);
    }
    const progress = {
      version: head.version,
      published: head.version,
      checkedAt: rig.now(),
      recheckAt: rig.now() + DAY,
      seenSince: start,
    };
    await store.calendars.create({ ...newCalendar(calendarId), watched: true, gap: undefined, ...progress });
    const findings = exposuresIn(head.rules, circumstances).map((exposure) => ({
      ...exposure,
      since: head.observedAt,
    }));
    await store.findings.publish({
      number: 1,
      changes: [],
      findings: findings.map((finding) => ({ finding, judgement: 1, from: finding.since })),
    });
    await store.tallies.set(calendarId, 1, { coverage: { watching: 1 }, findings: { high: 1 } });
  };
  await pMap(Array(200 * scale).keys(), fill, { concurrency: 8 });
  return { ...rig, meter: new Meter(rig.wire.calls), middle: iso(start + 50 * DAY) };
}

const QUERIES = {
  "`/acl?at=`": (at) => [`${pathOf(DEEP)}/acl`, { at }],
  "`/versions`": () => [`${pathOf(DEEP)}/versions`, { limit: 20 }],
  "`/diff`": (at) => [`${pathOf(DEEP)}/diff`, { from: at }],
  "`/calendars`": () => ["/v1/calendars", { limit: 20 }],
  "`/changes?since=`": (since) => ["/v1/changes", { since, limit: 20 }],
  "`/changes?calendar=`": () => ["/v1/changes", { calendar: DEEP, limit: 20 }],
  "`/changes?principal=`": () => ["/v1/changes", { principal: "eve@rival.example", limit: 20 }],
  "`/changes?principal=*@`": () => ["/v1/changes", { principal: "*@rival.example", limit: 20 }],
  "`/changes?actor=`": () => ["/v1/changes", { actor: ACTOR, limit: 20 }],
  "`/changes?minSeverity=`": () => ["/v1/changes", { minSeverity: "high", limit: 20 }],
  "`/access`": () => ["/v1/access", { principal: "eve@rival.example", limit: 20 }],
  "`/access?at=`": (at) => ["/v1/access", { principal: "eve@rival.example", at, limit: 20 }],
  "`/access?principal=*@`": () => ["/v1/access", { principal: "*@rival.example", limit: 20 }],
  "`/access?principal=*@&at=`": (at) => ["/v1/access", { principal: "*@rival.example", at, limit: 20 }],
  "`/findings`": () => ["/v1/findings", { limit: 20 }],
  "`/overview`": () => ["/v1/overview", {}],
};

test("queries at ten times the calendars and ten times the history, and the memory of an export", async () => {
  const rigs = [await seed(1), await seed(10)];
  const rows = [];
  for (const [name, query] of Object.entries(QUERIES)) {
    const [times, read] = [[[], []], []];
    for (let round = 0; round < 25; round++) {
      for (const [side, { api, meter, middle }] of rigs.entries()) {
        times[side].push(await timed(() => api.get(...query(middle))));
        read[side] = meter.read().rows;
      }
    }
    const [small, large] = times.map(median);
    rows.push([name, small, large, large / small, ...read, read[1] / read[0]]);
  }
  report(["Query", "ms at 1×", "at 10×", "Ratio", "Items read at 1×", "at 10×", "Ratio"], rows);

  const child = spawn(process.execPath, [...PEAK_MEMORY, "dist/main.js", "changes", "--format", "csv"], {
    env: clientEnv(rigs[1].url),
  });
  const [csv, stderr] = await Promise.all([text(child.stdout), text(child.stderr)]);
  const count = csv.split("\n").length - 2;
  expect(count).toBeGreaterThanOrEqual(100_000);
  report(
    ["Figure", "Measured"],
    [
      [
        `Peak memory, exporting ${count.toLocaleString("en-US")} changes (MB)`,
        Number(stderr.trim().split("\n").at(-1)),
      ],
    ],
  );
});
