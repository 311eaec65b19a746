// What judgements cost: in writes for one grant, and in reads as the history grows.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pMap from "p-map";
import { expect, test } from "vitest";
import { normalizeRules } from "#core/calendars/rule";
import { newCalendar } from "#core/calendars/transitions/identity";
import { bucketOf } from "#core/digest";
import { diffRules } from "#core/history/change";
import { nextVersion } from "#core/history/version";
import { judgeChange } from "#core/policy/judge-severity";
import { DAY, iso } from "#core/time";
import { connect } from "#functions/runtime/wiring";
import { publish } from "#service/sync/publish";
import { awsProxy } from "#test/aws-proxy";
import { QUERY_HEADINGS, timeQueries } from "#test/bench/history";
import { Meter } from "#test/bench/meter";
import { BASELINE, baselineCheckout } from "#test/bench/release";
import { compare, median, report } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { awsEnv, startDynamo } from "#test/engines";
import { ADMIN, CEO, memoryLog, OUTSIDER, rule } from "#test/factories";
import { freePort } from "#test/ports";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";
import { serve, setUp } from "#test/serving";

/** A grant touches only its own bucket of the totals, so of 50,000 calendars only those of that bucket are watched. */
const NEIGHBOURS = Array.from({ length: 50_000 }, (_, index) => `u${index}@example.com`).filter(
  (id) => bucketOf(id, 128) === bucketOf(CEO, 128),
);

async function costOfAGrant(checkout) {
  const siem = await receiver();
  const calls = [];
  const config = { alerts: [siem.destination], google: { admin: ADMIN, requestsPerMinute: 1e9 } };
  const { google, cwd } = await setUp({ tick: "2s" }, { ...config, calendars: [CEO, ...NEIGHBOURS] });
  Object.assign(google.quotas.limits, { calendar: 1e9, calendarUser: 1e9 });
  for (const id of NEIGHBOURS) google.workspace.addUser(id, {}, { "domain:example.com": "freeBusyReader" });
  const { access } = await awsProxy({ ...(await startDynamo()), answer: undefined }, calls, []);
  const port = await freePort();
  const env = {
    ...google.env,
    ...awsEnv({ dynamodb: access }),
    ACLWATCH_PUBLIC_URL: `http://127.0.0.1:${port}`,
  };
  const { api, child } = await serve(cwd, env, {
    port,
    command: [process.execPath, join(checkout, "dist/main.js")],
  });
  const watching = async () =>
    (await api.get("/v1/overview")).coverage.find(({ state }) => state === "watching")?.count;
  await expect.poll(watching, { timeout: 300_000, interval: 1000 }).toBe(NEIGHBOURS.length + 1);

  const meter = new Meter(calls);
  const costs = [];
  const ended = () =>
    expect.poll(() => calls.every(({ output }) => output !== undefined), { interval: 1 }).toBe(true);
  for (let round = 0; round < 5; round++) {
    google.share(CEO, { [OUTSIDER]: null });
    await sleep(3000);
    await ended();
    meter.read();
    google.share(CEO, { [OUTSIDER]: "reader" });
    await sleep(3000);
    await ended();
    const requests = calls.filter(({ action }) => /^(PutItem|BatchWriteItem)$/.test(action)).length;
    costs.push([requests, meter.read().writes]);
  }
  expect(siem.requests).toHaveLength(9);
  child.kill("SIGKILL");
  return [0, 1].map((index) => median(costs.map((cost) => cost[index])));
}

test.runIf(FULL)(`the writes of one outside grant, beside ${BASELINE}`, async () => {
  const ours = await costOfAGrant(process.cwd());
  const theirs = await costOfAGrant(baselineCheckout());
  compare(`Beside release ${BASELINE}: the writes of a grant`, [
    ["Write requests, from push to alert", ours[0], theirs[0]],
    ["Write units, at 50,000 calendars", ours[1], theirs[1]],
  ]);
});

/** 100 calendars, each with a standing outsider, and another who comes or goes every ten days. */
async function withHistory(days) {
  const rig = await startRig({ engine: "sqlite", config: { calendars: [], alerts: [] } });
  const deps = connect({ ...rig, settings: rig.settings(), log: memoryLog() });
  const fill = async (index) => {
    const calendarId = `c${index}@example.com`;
    let head: unknown;
    for (let ago = days; ago > 0; ago -= 10) {
      const at = rig.now() - ago * DAY + index;
      const rules = normalizeRules([
        rule(OUTSIDER, "reader"),
        ...(ago % 20 ? [] : [rule("user:max@rival.example", "writer")]),
      ]);
      const changes = diffRules(head?.rules ?? [], rules).map((each) =>
        judgeChange(each, { ...deps, calendarId, now: at }),
      );
      head = nextVersion(head, {
        calendarId,
        listing: { rules, startedAt: at, endedAt: at },
        changes,
        trigger: "push",
        headSeenAt: at - 1,
      });
      await deps.store.versions.commit(head);
    }
    const seen = {
      watched: true,
      gap: undefined,
      version: head.version,
      checkedAt: rig.now(),
      recheckAt: rig.now() + DAY,
    };
    await publish(
      deps,
      await deps.store.calendars.create({ ...newCalendar(calendarId), ...seen }),
      head,
      "bench",
    );
  };
  await pMap(Array(100).keys(), fill, { concurrency: 8 });
  return rig;
}

test("past findings and the timeline, at ten times the history", async () => {
  const rigs = [await withHistory(100), await withHistory(1000)];
  const at = iso(Date.now() - 35 * DAY);
  const rows = await timeQueries(rigs, {
    "`/findings?at=`": ["/v1/findings", { at, limit: 20 }],
    "`/events`": ["/v1/events", { limit: 20 }],
    "`/events?until=`": ["/v1/events", { until: at, limit: 20 }],
    "`/events?calendar=`": ["/v1/events", { calendar: "c0@example.com", limit: 10 }],
    "`/access?since=`": ["/v1/access", { principal: "max@rival.example", since: at, limit: 20 }],
  });
  report("Queries: past findings and the timeline", QUERY_HEADINGS, rows);
});
