import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { listen } from "#local/listen";
import { startFloor } from "#test/bench/floor";
import { compare, GOOGLE_MS, percentile, timed } from "#test/bench/report";
import { ADMIN, CEO, CFO } from "#test/factories";
import { closing } from "#test/servers";
import { startWorld } from "#test/world";

/** A stack without quotas, and a way to time one change from Google to its alert. */
async function setUp() {
  let arrived = () => {};
  const { url } = closing(await listen(createServer((_, response) => response.end(arrived()))));
  const alerts = [{ name: "siem", type: "webhook", url, secret: "whsec_AAAA" }];
  const prepare = ({ quotas }) => Object.assign(quotas.limits, { calendar: 1e9, calendarUser: 1e9 });
  const world = await startWorld({
    config: { alerts, google: { admin: ADMIN, requestsPerMinute: 1e9 }, schedule: { tick: "1s" } },
    prepare,
  });
  const turns = { [CEO]: 0, [CFO]: 0 };
  const change = async (id) => {
    const time = await timed(
      () =>
        new Promise((resolve) => {
          arrived = () => void resolve();
          world.google.share(id, { "user:a@example.com": turns[id]++ % 2 ? "writer" : "reader" });
        }),
    );
    // What follows the alert is not timed, and must not run into the next change.
    await sleep(60);
    return time;
  };
  return { ...world, url, change };
}

test("from a change to its alert, beside the bare hops", async () => {
  const { aws, google, url, change } = await setUp();
  await startFloor(aws, google, CFO, url);
  const rows = [];
  for (const [latency, count] of [
    [0, 200],
    [GOOGLE_MS, 60],
  ]) {
    google.faults.latency = latency;
    const pairs = [];
    for (let round = 0; round < count + 30; round++) pairs.push([await change(CEO), await change(CFO)]);
    const [ours, floor] = [0, 1].map((side) => pairs.slice(30).map((pair) => pair[side]));
    for (const share of [0.5, 0.95])
      rows.push([
        `Change to alert, p${share * 100}, Google taking ${latency} ms (ms)`,
        percentile(ours, share),
        percentile(floor, share),
      ]);
  }
  compare(rows);
  expect(rows).toHaveLength(4);
});
