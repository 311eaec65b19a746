// `serve` on a large data folder, against one of a tenth of the size.

import { readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { systemClock } from "#core/clock";
import { MINUTE } from "#core/time";
import { createApi } from "#functions/api";
import { connect } from "#functions/runtime/wiring";
import { openDataFolder } from "#local/folder/data-folder";
import { pathsIn } from "#local/folder/paths";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { listen } from "#local/listen";
import { SqliteQueues } from "#sqlite/sqlite-queues";
import { SqliteTable } from "#sqlite/sqlite-table";
import { apiAt, TOKENS } from "#test/api";
import { idOf, QUERY_HEADINGS, rulesOf, seedHistory, timeQueries } from "#test/bench/history";
import { report, timed } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { liftQuotas, mainOf, WITHOUT_QUOTAS } from "#test/bench/server";
import { start } from "#test/cli";
import { configOf, memoryLog } from "#test/factories";
import { freePort } from "#test/ports";
import { watched } from "#test/seam";
import { closing } from "#test/servers";
import { setUp } from "#test/serving";

const CALENDARS = Number(process.env.CALENDARS ?? 50_000);
const VERSIONS_EACH = 20;
const PATIENCE = { timeout: 30 * MINUTE, interval: 1000 };

/** Fills a data folder, and serves the API alone on it, so that no scheduled work is timed with the queries. */
async function seeded(calendars, resources) {
  const { google, cwd, siem } = await setUp({}, { google: WITHOUT_QUOTAS, calendars: [] });
  const folder = join(cwd, ".aclwatch");
  const { database } = await openDataFolder(folder, resources, () => {});
  const engine = { table: new SqliteTable(database), queues: new SqliteQueues(database) };
  const runtime = { settings: { ...TOKENS, ...configOf().settings }, log: memoryLog(), ...systemClock };

  // These only hurry the filling.
  const hurried = { synchronous: "OFF", cache_size: -1_000_000, wal_autocheckpoint: 200_000 };
  const usual = Object.keys(hurried).map((name) => [name, database.sql(`PRAGMA ${name}`).get()[name]]);
  const set = (pragmas) => pragmas.map(([name, value]) => database.sql(`PRAGMA ${name} = ${value}`).all());
  set(Object.entries(hurried));
  await seedHistory(connect({ ...runtime, ...engine }), engine.table, {
    calendars,
    versions: VERSIONS_EACH,
    deep: 21,
  });
  set(usual);
  database.checkpoint();

  const calls = [];
  const api = createApi({ ...runtime, ...watched(engine, { calls, faults: [] }) });
  const { url } = closing(await listen(createServer(gateway((event) => api(event, contextFor("api"))))));
  return { api: apiAt(url), calls, calendars, cwd, database, folder, google, siem };
}

/** A start lists every calendar and opens its channel. The usual run ends after 12,000, when the cache of tokens is full. */
async function run({ calendars, cwd, folder, google, siem }) {
  liftQuotas(google);
  for (let index = 0; index < calendars; index++)
    google.workspace.addUser(
      idOf(index),
      {},
      Object.fromEntries(rulesOf(index).map(({ id, role }) => [id, role])),
    );
  const megabytes = statSync(pathsIn(folder).database).size / 1e6;
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const env = { ...google.env, ...TOKENS, ACLWATCH_PUBLIC_URL: url };
  const command = [process.execPath, mainOf()];
  const { child, output } = start(["serve", "--port", String(port)], { cwd, env, command });
  const startMs = await timed(async () => {
    while (child.exitCode === null && !(await fetch(url).catch(() => undefined))) await sleep(20);
    expect(child.exitCode, output.stderr).toBeNull();
    const { coverage } = await apiAt(url).get("/v1/overview");
    expect(coverage.reduce((sum, { count }) => sum + count, 0)).toBe(calendars);
  });
  const wanted = FULL ? calendars : Math.min(calendars, 12_000);
  const listed = () => new Set(google.calls("acl.list").map(({ calendarId }) => calendarId)).size;
  await expect.poll(listed, PATIENCE).toBeGreaterThanOrEqual(wanted);
  const peak =
    Number.parseInt(readFileSync(`/proc/${child.pid}/status`, "utf8").split("VmHWM:")[1], 10) / 1024;
  child.kill("SIGKILL");
  expect(siem.requests, "alerts, though nothing has changed").toEqual([]);
  return [calendars, calendars * VERSIONS_EACH, megabytes, startMs / 1000, wanted, peak];
}

test("queries, start and memory at 50,000 calendars and a million versions", async () => {
  await using resources = new AsyncDisposableStack();
  const sides = [await seeded(CALENDARS / 10, resources), await seeded(CALENDARS, resources)];
  report("A large server: queries", QUERY_HEADINGS, await timeQueries(sides));
  const rewrite = async ({ database, folder }) => [
    statSync(pathsIn(folder).database).size / 1e6,
    (await timed(() => expect(database.erase()).toBe(true))) / 1000,
  ];
  report(
    "A large server: the rewrite after a removal",
    ["Database (MB)", "Seconds"],
    [await rewrite(sides[0])],
  );
  await resources.disposeAsync();
  report(
    "A large server: start and memory",
    ["Calendars", "Versions", "Database (MB)", "Start (s)", "Calendars listed", "Peak memory (MB)"],
    [await run(sides[0]), await run(sides[1])],
  );
});
