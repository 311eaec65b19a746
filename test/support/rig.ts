import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, inject, onTestFinished } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { createApi } from "#functions/api";
import { createNotify } from "#functions/notify";
import { createRenew } from "#functions/renew";
import { connect } from "#functions/runtime/wiring";
import { createWebhook } from "#functions/webhook";
import { createWorker } from "#functions/worker";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { recordOf } from "#local/lambda/poller";
import { listen } from "#local/listen";
import { rebuildDerived } from "#service/evidence/rebuild/replay";
import { QUEUES } from "#store/resources";
import { createStore } from "#store/store";
import { apiAt, pathOf, TOKENS } from "./api.ts";
import { machineClock, testClock } from "./clock.ts";
import { noSns, startEngine } from "./engines.ts";
import { ADMIN, CEO, configOf, memoryLog } from "./factories.ts";
import { forbiddenIn } from "./roles.ts";
import { watched } from "./seam.ts";
import * as servers from "./servers.ts";
import { waitsOn } from "./waits.ts";

const CREATORS = {
  webhook: createWebhook,
  worker: createWorker,
  renew: createRenew,
  notify: createNotify,
  api: createApi,
};

/**
 * The real handlers on an engine, with nothing running by itself: the test ticks, drains the queues and moves the
 * clock. Their calls to the engine are recorded in `calls` and meet the `faults` (see `seam.ts`). The test fails if a
 * function makes a call that its IAM role would refuse. `around.table` wraps the table, and `around.call` each call.
 *
 * The clock has a fixed start. Only a function's sleeps, which end at once, and its calls to the engine, which take a
 * millisecond each, move it by themselves.
 */
export async function startRig({
  config = {},
  engine: kind,
  sns = noSns,
  mailer,
  prepare,
  settle = true,
  clock = inject("realTime") ? machineClock : testClock(),
  around = {},
} = {}) {
  let skipped = 0;
  let fastBy = 0;
  const trueNow = () => clock.now() + skipped;
  const now = () => trueNow() + fastBy;
  const google = await servers.google(trueNow);
  const siem = await servers.receiver();
  const started = await startEngine(kind);
  await prepare?.(google);
  const engine = { ...started, table: around.table?.(started.table, trueNow) ?? started.table };
  const { queues, table } = engine;
  const calls = [];
  const faults = [];
  const log = memoryLog();
  const forbidden = [];
  onTestFinished(() => expect(forbidden, "calls that a role does not allow").toEqual([]));
  // A fault whose pattern no longer matches would leave its test passing, and testing nothing.
  onTestFinished(() =>
    expect(
      faults.filter(({ hasStruck }) => !hasStruck),
      "faults that never struck",
    ).toEqual([]),
  );
  const takingTime = (call) => call().finally(() => clock.elapse(1));
  const engineFor = (name) => {
    const deployedWith = file;
    const onCall = (call) =>
      forbidden.push(...forbiddenIn(name, call, deployedWith).map((each) => `${name} ${each}`));
    return { sns, mailer, ...watched(engine, { calls, faults, onCall, around: around.call ?? takingTime }) };
  };

  const waits = waitsOn(clock);
  google.channels.push = waits.tracked(google.channels.push.bind(google.channels));

  let handlers: unknown;
  const invoke = (name, event = {}, timeout = undefined) => {
    handlers[name] ??= instanceOf(name);
    return handlers[name](event, contextFor(name, timeout, clock.elapsed));
  };
  const requests = [];
  const front = gateway((event) => {
    requests.push(invoke(event.rawPath.startsWith("/webhook") ? "webhook" : "api", event));
    return requests.at(-1);
  });
  // A page may have a request under way when its test ends, and an engine throws if it is closed beneath one.
  onTestFinished(() =>
    Promise.race([Promise.allSettled(requests.splice(0)), sleep(10_000, undefined, { ref: false })]),
  );
  const { url } = servers.closing(await listen(createServer(front)));
  // Most tests are about calendars alone. `people: undefined` gives the product's default.
  let file = { google: { admin: ADMIN }, people: false, calendars: [CEO], alerts: [siem.destination] };
  const webhook = { ACLWATCH_WEBHOOK_URL: `${url}/webhook`, ACLWATCH_WEBHOOK_SECRET: "the-webhook-secret" };
  const settings = { ...TOKENS, ...google.env, ...webhook, ACLWATCH_BASE_URL: url };

  let deployed: unknown;
  /** Starts an instance of a function, as Lambda does for each invocation that runs beside others. */
  const instanceOf = (name) =>
    CREATORS[name]({
      settings: deployed,
      log,
      now,
      timeout: clock.timeout,
      sleep: waits.sleepOf(name),
      ...engineFor(name),
    });
  /** Replaces the functions, as a deploy does. */
  const deploy = (changedConfig = {}, changedSettings = {}) => {
    file = { ...file, ...changedConfig };
    deployed = { ...Object.assign(settings, changedSettings), ...configOf(file).settings };
    handlers = {};
  };
  deploy(config);

  const receive = (address) => queues.receive(address, QUEUES[address.split("-")[0]].batchSize);
  const failed = [];
  /** Hands one batch from the named queue to its handler. Returns false if there was no message. */
  const work = waits.tracked(async (name) => {
    const messages = await receive(name);
    if (messages.length === 0) return false;
    const { batchItemFailures } = await invoke(QUEUES[name].consumer, { Records: messages.map(recordOf) });
    for (const { id, receipt } of messages) {
      if (batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === id)) {
        await queues.redeliverAfter(name, receipt, HOUR);
        failed.push({ name, receipt });
      } else await queues.remove(name, [receipt]);
    }
    return true;
  });
  /** Handles messages until the queues are empty, except for those that failed. */
  const drain = async () => {
    while ((await work("sync")) || (await work("recheck")) || (await work("alert")));
  };
  const pushes = () => google.channels.pushes.filter(({ state }) => state === "exists").length;

  const rig = {
    ...engine,
    google,
    siem,
    log,
    calls,
    faults,
    url,
    now,
    sleep: clock.sleep,
    timeout: clock.timeout,
    /** Lets time pass for the functions that are running, whose time limits it may end. */
    elapse: clock.elapse,
    invoke,
    instanceOf,
    deploy,
    receive,
    work,
    drain,
    failed,
    settings: () => ({ ...settings, ...configOf(file).settings }),
    api: apiAt(url),
    store: createStore(table, clock),
    /** Sets the clock forward or back, which costs a running function none of its time. */
    advance(milliseconds) {
      skipped += milliseconds;
    },
    trueNow,
    /** Makes the functions' clock wrong by this much, while Google's stays right. */
    runFast(milliseconds) {
      fastBy = milliseconds;
    },
    /** Runs one tick, and all the work that it queues. */
    async tick() {
      await invoke("renew");
      await drain();
    },
    /** Lets the summary of the findings so far go out, and takes it from among what the destination has received. */
    async takeSummaries() {
      rig.advance(MINUTE);
      await rig.tick();
      const isSummary = ({ body }) => JSON.parse(body).type === "finding.summary";
      const { true: summaries = [], false: others = [] } = Object.groupBy(siem.requests, isSummary);
      siem.requests.splice(0, Infinity, ...others);
      return summaries.map(({ body }) => JSON.parse(body).data);
    },
    /** Works the queues until a request that waits for a worker has its reply. */
    working: (request) => waits.working(request, drain),
    /** Lets a request wait for a worker in vain, until it replies. */
    unanswered: waits.unanswered,
    /** Asks for a restore, revoke or grant, and works the queues until its reply comes. */
    undo: (id, kind, body, token = undefined) =>
      rig.working(rig.api.request("POST", `${pathOf(id)}/${kind}`, { body, token })),
    /** Runs a tick's rebuild, and nothing else of it. */
    rebuild() {
      const deps = connect({
        ...clock,
        settings: rig.settings(),
        log,
        now,
        ...watched(engine, { calls, faults }),
      });
      return rebuildDerived({ ...deps, timeLeft: () => 60_000, fail: expect.unreachable }, false);
    },
    async redeliver() {
      for (const { name, receipt } of failed.splice(0)) await queues.redeliverAfter(name, receipt, 0);
      await drain();
    },
    /** Loses the queue's messages. */
    async purge(name) {
      for (let messages = await receive(name); messages.length > 0; messages = await receive(name))
        await queues.remove(
          name,
          messages.map(({ receipt }) => receipt),
        );
    },
    /** Changes an ACL at Google, and waits until its pushes are queued. */
    async push(id, roles, by) {
      const expected = pushes() + google.channels.live(id).length * google.channels.copies;
      google.share(id, roles, by);
      await expect.poll(pushes, { interval: 2 }).toBeGreaterThanOrEqual(expected);
    },
    async change(id, roles, by) {
      await rig.push(id, roles, by);
      await drain();
    },
    /** Invokes the worker directly, bypassing the queue and its order. Resolves to whether the job succeeded. */
    async sync(calendarId, job = {}, attempt = 1) {
      const body = { calendarId, trigger: "recheck", requestedAt: now(), correlationId: "test", ...job };
      const message = { id: "1", receipt: "none", body: JSON.stringify(body), receives: attempt };
      const result = await invoke("worker", {
        Records: [recordOf({ ...message, source: engine.sourceOf("recheck") })],
      });
      return result.batchItemFailures.length === 0;
    },
  };
  if (settle) await rig.tick();
  return rig;
}
