// What a spreadsheet of decisions costs, under `serve`.
import { expect, test } from "vitest";
import { report, timed } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { folderWith, run } from "#test/cli";
import { ADMIN, CEO } from "#test/factories";
import { receiver } from "#test/servers";
import { serve, setUp } from "#test/serving";

/** Each calendar has four findings: two are accepted, one is removed and one lowered. */
async function decide(count) {
  const ids = Array.from({ length: count / 4 }, (_, index) => `u${index}@example.com`);
  const slack = await receiver("slack", "slack");
  const config = {
    calendars: [CEO, ...ids],
    alerts: [slack.destination],
    undo: { enabled: true },
    google: { admin: ADMIN, requestsPerMinute: 1e9, requestsPerDay: 1e9 },
  };
  const { google, cwd } = await setUp({ tick: "2s", poll: "1d", recheck: "1d" }, config);
  Object.assign(google.quotas.limits, { calendar: 1e9, calendarUser: 1e9 });
  const rules = Object.fromEntries(
    ["a", "b", "remove", "lower"].map((name) => [`user:${name}@rival.example`, "reader"]),
  );
  for (const id of ids) google.workspace.addUser(id, {}, rules);
  const { api, child, url, token } = await serve(cwd, google.env);
  const open = async () =>
    (await api.get("/v1/overview")).findings.reduce((sum, each) => sum + each.count, 0);
  await expect.poll(open, { timeout: 600_000, interval: 1000 }).toBe(count);

  const cli = (...args) => run(args, { env: { ACLWATCH_URL: url, ACLWATCH_TOKEN: token } });
  const { stdout } = await cli("findings", "--format", "csv");
  const text = stdout
    .replace(/(user:(remove|lower)@.*),,,$/gm, "$1,$2,,")
    .replace(/(user:[ab]@.*),,,$/gm, "$1,accept,Known,");
  const file = `${folderWith({ "f.csv": text })}/f.csv`;
  const time = await timed(async () =>
    expect((await cli("decide", file, "--apply")).stderr).toContain(`${count} done`),
  );
  const pending = async () => (await api.get("/v1/alerts", { state: "pending", limit: 1 })).items;
  await expect.poll(pending, { timeout: 600_000, interval: 1000 }).toEqual([]);
  const row = [count, time / count, (await api.list("/v1/alerts")).length, slack.requests.length];
  child.kill("SIGKILL");
  return row;
}

// At smaller sizes, the command's start would decide the ratio.
test.runIf(FULL)("deciding 10,000 findings against 1,000", async () => {
  const rows = [await decide(1000), await decide(10_000)];
  report("Decisions", ["Findings", "ms each", "Alerts", "Messages to Slack"], rows);
});
