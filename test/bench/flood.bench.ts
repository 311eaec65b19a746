import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { GOOGLE_MS, report } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { liftQuotas, startServer, WITHOUT_QUOTAS } from "#test/bench/server";
import { CEO } from "#test/factories";
import { receiver } from "#test/servers";
import { startWorld } from "#test/world";

const IDS = Array.from({ length: 1000 }, (_, index) => `u${index}@example.com`);
const PATIENCE = { timeout: 600_000, interval: 1000 };

const ENGINES = {
  "`serve`": (alerts) => startServer({ alerts }),
  AWS: (alerts) =>
    startWorld({
      engine: "aws",
      config: { alerts, google: WITHOUT_QUOTAS, schedule: { tick: "1s" } },
      prepare: liftQuotas,
    }),
};

/** Makes 1,000 grants, `pause` ms apart, and a critical change after `place` of them. Returns a row for each destination. */
async function flood(engine, label, { pause = 0, place = IDS.length }) {
  const chats = [await receiver("Slack", "slack"), await receiver("Teams", "teams")];
  const { api, google } = await ENGINES[engine](chats.map(({ destination }) => destination));
  for (const id of IDS) google.workspace.addUser(id);
  for (let start = 0; start < IDS.length; start += 100)
    await api.request("POST", "/v1/calendars", {
      body: { calendars: IDS.slice(start, start + 100).map((id) => ({ id })) },
    });
  await expect
    .poll(async () => (await api.get("/v1/overview")).coverage, PATIENCE)
    .toMatchObject([{ state: "watching", count: IDS.length + 1 }]);
  google.faults.latency = GOOGLE_MS;

  /** The time from the change, and from the version that recorded it, to each destination's message. */
  const goPublic = async () => {
    const start = Date.now();
    const message = ({ requests }) =>
      requests.find(({ at, body }) => at >= start && body.includes("now public"));
    google.share(CEO, { default: "reader" });
    await expect.poll(() => chats.every(message), PATIENCE).toBe(true);
    const recorded = Date.parse((await api.acl(CEO)).observedAt);
    google.share(CEO, { default: null });
    return chats.map((chat) => [message(chat).at - start, message(chat).at - recorded]);
  };
  const grant = async (ids) => {
    for (const id of ids) {
      google.share(id, { "user:newhire@example.com": "reader" });
      if (pause) await sleep(pause);
    }
  };
  await sleep(2000);
  const lone = await goPublic();
  await expect.poll(() => chats.every(({ requests }) => requests.length === 2), PATIENCE).toBe(true);
  await sleep(2000);

  for (const { requests } of chats) requests.length = 0;
  await grant(IDS.slice(0, place));
  const [behind] = await Promise.all([goPublic(), grant(IDS.slice(place))]);
  await expect
    .poll(
      async () => (await api.get("/v1/overview")).changes.reduce((sum, { count }) => sum + count, 0),
      PATIENCE,
    )
    .toBe(IDS.length + 4);
  await expect.poll(() => api.list("/v1/alerts", { state: "pending" }), PATIENCE).toEqual([]);
  return chats.map(({ destination, requests }, index) => [
    engine,
    label,
    destination.name,
    lone[index][0],
    ...behind[index],
    requests.filter(({ body }) => body.includes("newhire")).length,
  ]);
}

const FLOODS = [
  ["`serve`", "All at once, before it", {}],
  ["`serve`", "All at once, around it", { place: IDS.length / 2 }],
  ["AWS", "All at once, before it", {}],
  ...(FULL ? Object.keys(ENGINES).map((engine) => [engine, "Ten a second", { pause: GOOGLE_MS }]) : []),
];
const rows = [];

// A test for each, so that its servers are gone before the next begins.
test.for(FLOODS)("a critical alert among 1,000 changes: %s, %s", async (each) => {
  rows.push(...(await flood(...each)));
});

afterAll(() => {
  const times = ["A lone alert (ms)", "The critical one (ms)", "Of that, after its listing (ms)"];
  report("Floods", ["Engine", "The 1,000 come", "To", ...times, "Messages for the 1,000"], rows);
});
