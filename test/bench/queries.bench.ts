import { spawn } from "node:child_process";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { connect } from "#functions/runtime/wiring";
import { PEAK_MEMORY } from "#test/bench/bundles";
import { QUERY_HEADINGS, seedHistory, timeQueries } from "#test/bench/history";
import { report } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { clientEnv } from "#test/cli";
import { memoryLog } from "#test/factories";
import { startRig } from "#test/rig";

async function seeded(scale, engine) {
  const rig = await startRig({ engine, config: { calendars: [], alerts: [] } });
  if (rig.wire) rig.wire.faults.improvise = () => void rig.wire.calls.splice(0);
  const size = { calendars: 200 * scale, versions: 5 * scale + 1, deep: 30 * scale + 1 };
  await seedHistory(connect({ ...rig, settings: rig.settings(), log: memoryLog() }), rig.table, size);
  return rig;
}

test("queries at ten times the calendars and ten times the history, and the memory of an export", async () => {
  const rigs = [await seeded(1, "sqlite"), await seeded(10, "sqlite")];
  report("Queries: a longer history, on SQLite", QUERY_HEADINGS, await timeQueries(rigs));

  rigs[1].faults.improvise = () => void rigs[1].calls.splice(0);
  const child = spawn(process.execPath, [...PEAK_MEMORY, "dist/main.js", "changes", "--format", "csv"], {
    env: clientEnv(rigs[1].url),
  });
  const [csv, stderr] = await Promise.all([text(child.stdout), text(child.stderr)]);
  const count = csv.split("\n").length - 2;
  expect(count).toBeGreaterThanOrEqual(100_000);
  const figure = `Peak memory, exporting ${count.toLocaleString("en-US")} changes (MB)`;
  report("Queries: an export", ["Figure", "Measured"], [[figure, Number(stderr.trim().split("\n").at(-1))]]);
});

test.runIf(FULL)("the same queries on the AWS engine", async () => {
  const rigs = [await seeded(1, "aws"), await seeded(10, "aws")];
  report("Queries: a longer history, on the AWS engine", QUERY_HEADINGS, await timeQueries(rigs));
});
