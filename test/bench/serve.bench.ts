// `serve` as it is built, in a process of its own and on a disk, beside the baseline release.
import { execFile } from "node:child_process";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { listen } from "#local/listen";
import { LARGEST, measure, writeArchive } from "#test/bench/archives";
import { BASELINE, baselineCheckout } from "#test/bench/release";
import { compare, GOOGLE_MS, percentile, timed } from "#test/bench/report";
import { folderWith } from "#test/cli";
import { ADMIN, CEO } from "#test/factories";
import { freePort } from "#test/ports";
import { closing } from "#test/servers";
import { serve, setUp } from "#test/serving";

const CALENDARS = Number(process.env.CALENDARS ?? 10_000);
const CHECKOUTS = [process.cwd(), baselineCheckout()];
const mainOf = (checkout) => join(checkout, "dist/main.js");

/** A server without quotas, and a way to time one change from Google to its alert. */
async function serverOf(checkout) {
  let [arrived, turn] = [() => {}, 0];
  const { url } = closing(await listen(createServer((_, response) => response.end(arrived()))));
  const alerts = [{ name: "siem", type: "webhook", url, secret: "whsec_AAAA" }];
  const { google, cwd } = await setUp(
    { tick: "1s" },
    { alerts, google: { admin: ADMIN, requestsPerMinute: 1e9 } },
  );
  Object.assign(google.quotas.limits, { calendar: 1e9, calendarUser: 1e9 });
  const port = await freePort();
  const env = { ...google.env, ACLWATCH_PUBLIC_URL: `http://127.0.0.1:${port}` };
  const server = await serve(cwd, env, { port, command: [process.execPath, mainOf(checkout)] });
  const change = async () => {
    const time = await timed(
      () =>
        new Promise((resolve) => {
          arrived = () => void resolve();
          google.share(CEO, { "user:a@example.com": turn++ % 2 ? "writer" : "reader" });
        }),
    );
    // What follows the alert is not timed, and must not run into the next change.
    await sleep(60);
    return time;
  };
  return { ...server, google, change };
}

test(`from a change to its alert, beside ${BASELINE}`, async () => {
  const [ours, theirs] = await Promise.all(CHECKOUTS.map(serverOf));
  const pairs = [];
  for (let round = 0; round < 300; round++) pairs.push([await ours.change(), await theirs.change()]);
  const rows = [0.5, 0.95].map((share) => [
    `Change to alert, p${share * 100}, Google taking no time (ms)`,
    ...[0, 1].map((side) =>
      percentile(
        pairs.slice(100).map((pair) => pair[side]),
        share,
      ),
    ),
  ]);
  compare(rows);
  expect(await ours.api.versions(CEO)).toHaveLength(301);
});

async function onboard(checkout) {
  const { api, google, change, child } = await serverOf(checkout);
  google.faults.latency = GOOGLE_MS;
  const [idle, busy] = [[], []];
  for (let round = 0; round < 40; round++) idle.push(await change());
  const ids = Array.from({ length: CALENDARS }, (_, index) => `u${index}@example.com`);
  for (const id of ids) google.workspace.addUser(id, {}, { "domain:example.com": "freeBusyReader" });

  let watching = 0;
  const adding = async () => {
    for (let start = 0; start < CALENDARS; start += 100) {
      const calendars = ids.slice(start, start + 100).map((id) => ({ id }));
      await api.request("POST", "/v1/calendars", { body: { calendars } });
    }
    while (watching <= CALENDARS) {
      await sleep(500);
      watching = (await api.get("/v1/overview")).coverage.find(({ state }) => state === "watching").count;
    }
  };
  const changing = async () => {
    for (; watching <= CALENDARS; await sleep(200)) busy.push(await change());
  };
  const elapsed = await timed(() => Promise.all([adding(), changing()]));
  expect(watching).toBe(CALENDARS + 1);
  child.kill("SIGKILL");
  return { seconds: elapsed / 1000, idle: percentile(idle.slice(10), 0.95), busy: percentile(busy, 0.95) };
}

test(`onboarding, and a change during it, beside ${BASELINE}`, async () => {
  const [ours, theirs] = [await onboard(CHECKOUTS[0]), await onboard(CHECKOUTS[1])];
  compare([
    [`Onboarding ${CALENDARS} calendars (s)`, ours.seconds, theirs.seconds],
    ["Change to alert meanwhile, p95, beside idle (ms)", ours.busy, ours.idle],
    [`The same for ${BASELINE} (ms)`, theirs.busy, theirs.idle],
  ]);
});

test(`\`archive load --data\`, beside ${BASELINE}`, async () => {
  const path = join(folderWith(), "history.jsonl.gz");
  await writeArchive(path, LARGEST);
  const load = (checkout) =>
    measure(
      ["archive", "load", path, "--data", folderWith()],
      {},
      `Loaded ${LARGEST.toLocaleString("en-US")} versions`,
      mainOf(checkout),
    );
  const [ours, theirs] = [await load(CHECKOUTS[0]), await load(CHECKOUTS[1])];
  compare([
    [`Loading ${LARGEST} versions (s)`, ours[0], theirs[0]],
    ["Its peak memory (MB)", ours[1], theirs[1]],
  ]);
});

test(`\`npm test\`, beside ${BASELINE}`, async () => {
  // Vitest's own variables would tell the inner run that it is a worker.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(VITEST|npm_)/.test(name)),
  );
  const seconds = [];
  for (const cwd of CHECKOUTS) {
    const passing = () => expect(promisify(execFile)("npm", ["test"], { cwd, env })).resolves.toBeDefined();
    seconds.push((await timed(passing)) / 1000);
  }
  compare([["`npm test` (s)", ...seconds]]);
});
