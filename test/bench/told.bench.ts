import { expect, test } from "vitest";
import { SECOND } from "#core/time";
import { GOOGLE_MS, median, report } from "#test/bench/report";
import { startAsInit, WAYS } from "#test/ways-in";

const PHASES = [0.02, 0.25, 0.5, 0.75, 0.98];

test("from an audit entry's appearance until someone is told, on a simulated clock", async () => {
  const { google, open } = await startAsInit();
  google.faults.latency = GOOGLE_MS;
  const rows = [];
  for (const way of Object.keys(WAYS)) {
    const seconds = [];
    for (const phase of PHASES) {
      const { delay, ticks } = await open(way, phase);
      expect(ticks).toBeLessThan(10);
      seconds.push(delay / SECOND);
    }
    rows.push([way, median(seconds), Math.max(...seconds)]);
  }
  report("Changes that no push announces", ["Way", "Median (s)", "Longest (s)"], rows);
});
