// Nobody can starve the service. The times and the memory are in test/bench/load.bench.ts.

import { createServer } from "node:http";
import { HonoRequest } from "hono/request";
import { expect, onTestFinished, test, vi } from "vitest";
import { systemClock } from "#core/clock";
import { DamageError } from "#core/errors";
import { DAY, SECOND } from "#core/time";
import { createApi } from "#functions/api";
import { createWebhook } from "#functions/webhook";
import { eventOf, gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { Ticker } from "#local/lambda/ticker";
import { listen } from "#local/listen";
import { ApiThread } from "#local/threads/api-thread";
import { apiAt, pathOf, TOKENS } from "#test/api";
import { clientEnv, start } from "#test/cli";
import { CEO, CFO, memoryLog, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { closing } from "#test/servers";
import { serve, setUp } from "#test/serving";
import { headOf, open, startUpload, statusOf } from "#test/sockets";
import { startWorld } from "#test/world";

const MiB = 1024 * 1024;
const READ_TOKEN = TOKENS.ACLWATCH_READ_TOKEN;
const AS_ADMIN = { authorization: `Bearer ${TOKENS.ACLWATCH_ADMIN_TOKEN}` };
const AS_READER = { authorization: `Bearer ${READ_TOKEN}` };
const MADE_UP = { authorization: "Bearer aclwatch_ci_00ff" };
const CHECK = "/v1/policy/check";

function pushOn({ id, token }) {
  return { "x-goog-channel-id": id, "x-goog-channel-token": token, "x-goog-resource-state": "exists" };
}

function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** The API and the webhook on a clock that stands still. */
async function startFrozen() {
  const rig = await startRig();
  const clock = { now: rig.now() };
  const { log, queues, table } = rig;
  const runtime = { ...systemClock, settings: rig.settings(), table, queues, log, now: () => clock.now };
  const handlers = { api: createApi(runtime), webhook: createWebhook(runtime) };
  const invoke = (event) =>
    handlers[event.rawPath === "/webhook" ? "webhook" : "api"](event, contextFor("api"));
  const server = createServer(gateway(invoke));
  const { url } = closing(await listen(server));
  /** Invokes the handler as Lambda does. */
  const send = (method, path, headers = {}) => invoke(eventOf({ method, url: path, headers }));
  /** Returns the distinct statuses. */
  const repeat = async (count, ...request) => {
    const statuses = new Set();
    for (let sent = 0; sent < count; sent++) statuses.add((await send(...request)).statusCode);
    return [...statuses];
  };
  return { clock, log, repeat, send, server, table, url, channel: rig.google.channels.live(CEO)[0] };
}

test.each([
  ["/webhook", {}, 400],
  ["/webhook", pushOn({ id: "a", token: "forged" }), 403],
  [CHECK, {}, 401],
  [CHECK, MADE_UP, 401],
  [CHECK, { cookie: "aclwatch-session=00" }, 401],
  ["/auth/logout", {}, 200],
  ["/nowhere", {}, 404],
])("a stranger's upload to %s with %j gets its %i unread, and is cut off", async (path, headers, status) => {
  const { server, url } = await startFrozen();
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  const upload = startUpload(url, path, Buffer.alloc(4 * MiB), headers);
  await expect.poll(() => upload.socket.closed).toBe(true);
  expect(statusOf(upload)).toBe(status);
  expect(sockets[0].bytesRead).toBeLessThan(MiB / 2);
});

test("a true push is queued without waiting for a body", async () => {
  const { channel, url } = await startFrozen();
  const push = startUpload(url, "/webhook", "", pushOn(channel));
  await expect.poll(() => statusOf(push)).toBe(204);
});

test.each([
  [50, "{"],
  [4, Buffer.alloc(5 * MiB - 1)],
])(
  "a token may have %i such uploads under way (%#), and they hold up no other token",
  async (count, part) => {
    const { log, url } = await startFrozen();
    const api = apiAt(url);
    const check = (token) => api.request("POST", CHECK, { token, body: { config: "policy: {}" } });
    const uploads = Array.from({ length: count + 1 }, () => startUpload(url, CHECK, part, AS_READER));
    await expect.poll(() => uploads.map(statusOf).filter(Boolean)).toEqual([429]);
    const { body, headers } = await check(READ_TOKEN);
    expect(body.detail).toBe(
      "One token or person may have 50 requests under way, with 20 MiB of bodies in all.",
    );
    expect(headers.get("retry-after")).toBe("1");
    expect((await check()).status).toBe(200);

    for (const { socket } of uploads) socket.destroy();
    await expect.poll(async () => (await check(READ_TOKEN)).status, { interval: 250 }).toBe(200);
    expect(log.counts.Failures).toBeUndefined();
  },
);

test("pipelined requests are all answered, and lost ones do not stay under way", async () => {
  const { url } = await startFrozen();
  const requests = headOf("GET", "/v1/session", AS_READER).repeat(16);
  for (let round = 0; round < 10; round++) {
    const { socket } = open(url);
    await new Promise((resolve) => socket.write(requests, resolve));
    socket.resetAndDestroy();
  }
  const client = open(url, requests);
  await expect.poll(() => client.received.match(/HTTP\/1.1 200/g)?.length).toBe(16);
});

test("an address without a token has 500 requests in ten seconds, and locks nobody out by using them up", async () => {
  const { channel, clock, repeat, send } = await startFrozen();
  expect(await repeat(200, "GET", "/openapi.json")).toEqual([200]);
  expect(await repeat(100, "GET", "/nowhere")).toEqual([404]);
  expect(await repeat(200, "GET", "/v1/calendars", MADE_UP)).toEqual([401]);
  clock.now += 8 * SECOND;
  for (const path of ["/openapi.json", "/nowhere", "/v1/calendars", "/auth/login"])
    expect(await send("GET", path, MADE_UP), path).toMatchObject({
      statusCode: 429,
      headers: { "retry-after": "2" },
    });

  expect(await repeat(1, "GET", "/v1/calendars", AS_READER)).toEqual([200]);
  expect(await repeat(1, "POST", "/webhook", pushOn(channel))).toEqual([204]);
  for (const path of ["/", "/app.js", "/auth/status", "/healthz", "/readyz"])
    expect(await repeat(1, "GET", path), path).toEqual([200]);
  const from = (addresses) => repeat(1, "GET", "/nowhere", { "x-forwarded-for": addresses });
  expect(await from("192.0.2.1")).toEqual([404]);
  expect(await from("192.0.2.1, 127.0.0.1"), "only the proxy's own entry counts").toEqual([429]);
  clock.now += 2 * SECOND;
  expect(await repeat(1, "GET", "/nowhere")).toEqual([404]);
});

test("a token has 5,000 requests in ten seconds, and a command that writes waits for the next ten", async () => {
  const { clock, repeat, url } = await startFrozen();
  expect(await repeat(5000, "GET", "/v1/policy", AS_ADMIN)).toEqual([200]);
  clock.now += 8 * SECOND;
  expect(await repeat(1, "GET", "/v1/policy", AS_ADMIN)).toEqual([429]);
  expect(await repeat(1, "GET", "/v1/policy", AS_READER)).toEqual([200]);

  const { ended, output } = start(["tokens", "create", "ci", "--role", "reader"], { env: clientEnv(url) });
  await expect.poll(() => output.stderr).toContain("too many requests (429). Still trying.");
  clock.now += 2 * SECOND;
  expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining("aclwatch_ci_") });
});

test("a reader, but not an admin, has 300 requests for plans in ten seconds", async () => {
  const { repeat } = await startFrozen();
  // They have no body, so they end before they wait for a listing.
  const plan = ["POST", `${pathOf(CEO)}/revoke`];
  expect(await repeat(300, ...plan, AS_READER)).toEqual([400]);
  expect(await repeat(1, ...plan, AS_READER)).toEqual([429]);
  expect(await repeat(1, "GET", "/v1/policy", AS_READER)).toEqual([200]);
  expect(await repeat(301, ...plan, AS_ADMIN)).toEqual([400]);
});

test("a flood of forged pushes is one line in the log, and keeps no true push out", async () => {
  const { channel, log, repeat } = await startFrozen();
  log.lines.length = 0;
  expect(await repeat(2000, "POST", "/webhook", pushOn({ ...channel, token: "forged" }))).toEqual([403]);
  expect(log.lines).toHaveLength(1);
  expect(await repeat(1, "POST", "/webhook", pushOn(channel))).toEqual([204]);
});

test("under a flood, /readyz reads the store once a second", async () => {
  const { clock, repeat, table } = await startFrozen();
  await repeat(100, "GET", "/readyz");
  spyOn(table, "query").mockRejectedValue(new Error("Down"));
  expect(await repeat(500, "GET", "/readyz")).toEqual([200]);
  clock.now += SECOND;
  expect(await repeat(500, "GET", "/readyz")).toEqual([503]);
});

test("the OpenAPI document is made once, and is compressed and revalidated like the dashboard's files", async () => {
  const { send } = await startFrozen();
  const { body } = await send("GET", "/openapi.json");
  const stringify = spyOn(JSON, "stringify");
  expect((await send("GET", "/openapi.json")).body).toBe(body);
  expect(stringify).not.toHaveBeenCalled();
  for (const path of ["/openapi.json", "/app.js"]) {
    const { headers } = await send("GET", path, { "accept-encoding": "gzip, br" });
    expect(headers["content-encoding"]).toBe("gzip");
    expect(
      (await send("GET", path, { "accept-encoding": "gzip;q=0" })).headers["content-encoding"],
    ).toBeUndefined();
    expect((await send("GET", path, { "if-none-match": headers.etag })).statusCode).toBe(304);
  }
});

test("in a flood, strangers' replies are held back, and a push and a token's request overtake them", async () => {
  const order = [];
  const invoke = async ({ rawPath, served }) => {
    if (rawPath === "/token") served.caller = { by: "token:ci", role: "reader" };
    return { statusCode: { "/push": 204, "/refused": 429 }[rawPath] ?? 200 };
  };
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const front = gateway(invoke);
  const ask = (url) => {
    const response = { socket: {}, once() {}, end: () => order.push(url) };
    return front({ url, headers: {}, complete: true }, response);
  };
  for (let sent = 0; sent < 200; sent++) await ask("/stranger");
  await Promise.all(["/stranger", "/refused", "/push", "/token"].map(ask));
  expect(order.slice(200, 202)).toEqual(["/push", "/token"]);
});

test("strangers and readers start no tick, and odd requests write nothing to the log", async () => {
  const { api, log, stack } = await startWorld();
  const wake = spyOn(Ticker.prototype, "wake");
  const logged = spyOn(console, "error");
  const clients = [
    headOf("HEAD", "/healthz"),
    headOf("POST", "/auth/logout"),
    headOf("HEAD", "/v1/session", AS_READER),
    headOf("TRACE", "/"),
    headOf("OPTIONS", "*"),
    headOf("GET", "http://localhost:x/"),
    `${headOf("GET", "/v1/session", { ...AS_ADMIN, "content-length": 2 })}{}`,
    headOf("GET", "/%ff%?%", { cookie: "é=%", "x-é": "é" }),
    headOf("GET", "/auth/status", { cookie: "aclwatch-session=€%" }),
  ].map((text) => open(stack.url, text));
  await expect.poll(() => clients.map(statusOf)).toEqual([200, 200, 200, 400, 400, 400, 200, 400, 200]);
  expect(wake).not.toHaveBeenCalled();
  expect(logged).not.toHaveBeenCalled();
  expect(log.lines.filter(({ level }) => level !== "info")).toEqual([]);
  await api.watch(CFO);
  expect(wake).toHaveBeenCalledOnce();
});

test("no request of a reader, and no check of 24,000 denials, runs in the thread that takes pushes", async () => {
  const { api, change } = await startWorld();
  await change(CEO, { [OUTSIDER]: "reader" });
  const deny = Array.from({ length: 23_999 }, (_, index) => ({ principal: `u${index}@rival.example` }));
  const body = { config: JSON.stringify({ policy: { deny: [...deny, { principal: OUTSIDER }] } }) };
  const versions = await api.get(`${pathOf(CEO)}/versions`);
  // Each of these routes begins by taking its validated input.
  const handledHere = spyOn(HonoRequest.prototype, "valid");

  for (const token of [READ_TOKEN, undefined])
    expect((await api.request("POST", CHECK, { token, body })).body.items).toMatchObject([
      { ruleId: OUTSIDER, policy: "denied" },
    ]);
  const asReader = (method, path, body) =>
    api.request(method, pathOf(CEO) + path, { token: READ_TOKEN, body });
  expect((await asReader("GET", "/versions")).body).toEqual(versions);
  expect((await asReader("POST", "/revoke", { principal: OUTSIDER })).body.steps).toHaveLength(1);
  expect((await asReader("POST", "/revoke", { principal: OUTSIDER, apply: true })).status).toBe(403);
  expect((await asReader("GET", "/acl?at=never")).status).toBe(400);
  expect(handledHere).not.toHaveBeenCalled();
  await api.calendar(CEO);
  expect(handledHere).toHaveBeenCalled();
});

test("each route that only reads answers a reader as it does an admin", async () => {
  const { api, change } = await startWorld();
  await change(CEO, { [OUTSIDER]: "reader" });
  const { paths } = await api.get("/openapi.json");
  const routes = Object.keys(paths).filter((path) => paths[path].get?.["x-role"] === "reader");
  expect(routes.length).toBeGreaterThan(30);
  for (const route of routes) {
    const ask = async (token) => {
      const { body, status } = await api.request("GET", route.replace(/{\w+}/, CEO), { token });
      return { status, keys: Object.keys(body), count: body.items?.length };
    };
    await expect
      .poll(async () => JSON.stringify(await ask(READ_TOKEN)) === JSON.stringify(await ask()), {
        message: route,
      })
      .toBe(true);
  }
});

test("the bundled command starts its threads, and ends with them", async () => {
  const { cwd, google } = await setUp();
  const { api, child, ended } = await serve(cwd, google.env);
  const { body } = await api.request("POST", CHECK, { body: { config: "policy: {}" } });
  expect(body).toMatchObject({ calendarCount: 1 });
  child.kill("SIGTERM");
  expect((await ended).code).toBe(0);
});

test("a thread has the stack's clock, its storage problem and its errors, and is ended if a request takes too long", async () => {
  const { queues, settings, table } = await startRig();
  const log = memoryLog();
  const problem = { part: "storage", since: 0, error: "The disk is full." };
  const machine = { boot: "a", storageProblem: () => problem };
  const now = () => Date.now() + 1000 * DAY;
  const thread = closing(new ApiThread({ settings: settings(), table, queues, log, now, machine }));
  const ask = (url) => thread.answer(eventOf({ url, headers: AS_READER }));
  const read = async (url) => (await ask(url)).json();
  expect((await read("/v1/health")).problems).toMatchObject([{ error: problem.error }, { part: "schedule" }]);

  const get = spyOn(table, "get").mockRejectedValue(new DamageError("An item is damaged."));
  expect(await read(pathOf(CEO))).toMatchObject({ status: 500, detail: "An item is damaged." });
  await expect.poll(() => log.counts.Failures).toBe(1);

  get.mockReturnValue(new Promise(() => {}));
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const stuck = ask(pathOf(CEO));
  vi.advanceTimersByTime(29 * SECOND);
  vi.useRealTimers();
  expect(await stuck).toBeUndefined();
  expect(log.lines.at(-1).message).toContain("ran out of time");
  get.mockRestore();
  expect(await read(pathOf(CEO))).toMatchObject({ id: CEO });
});
