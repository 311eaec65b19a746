import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { getRequestListener } from "@hono/node-server";
import type { SQSEvent } from "aws-lambda";
import type { Hono } from "hono";
import { systemClock } from "#core/clock";
import type { LoadedConfig } from "#core/config/load";
import type { Log } from "#core/log";
import type { ThreadName } from "#core/served";
import { SECOND } from "#core/time";
import { createApi } from "#functions/api";
import { createNotify } from "#functions/notify";
import { createRenew } from "#functions/renew";
import type { Runtime } from "#functions/runtime/runtime";
import { connectGoogle } from "#functions/runtime/wiring";
import { createWebhook } from "#functions/webhook";
import { createWorker } from "#functions/worker";
import { readCredentials, serviceAccountOf } from "#google/auth/credentials";
import type { Database } from "#sqlite/database";
import { QUEUES, type QueueName, TIMEOUT_SECONDS } from "#store/resources";
import { type Backend, connectBackend } from "./backend.ts";
import { gateway, withBody } from "./lambda/gateway.ts";
import { contextFor } from "./lambda/invoke.ts";
import { poll } from "./lambda/poller.ts";
import { Ticker } from "./lambda/ticker.ts";
import { LIMITS, listen } from "./listen.ts";
import { Meter } from "./monitoring/meter.ts";
import { StorageWatch } from "./monitoring/storage-watch.ts";
import { ApiThread } from "./threads/api-thread.ts";

/** How long the work in hand may take at shutdown. What is cut off stays queued for the next start. */
const GRACE = 10 * SECOND;

/** Here the API's handler also waits for the body, and for a thread that has Lambda's whole time for itself. */
const API_TIMEOUT = LIMITS.request + (TIMEOUT_SECONDS.api + 10) * SECOND;

/** How many users' access tokens are kept. Each new one costs a signature and a request. */
const ACCESS_TOKENS = 10_000;
const JOBS_AT_ONCE: Record<QueueName, number> = { sync: 30, recheck: 48, alert: 20 };

export interface StackOptions {
  port: number;
  host?: string | undefined;
  database: Database;
  /** The folder that holds the database, unless that is in memory. */
  folder?: string;
  config: LoadedConfig;
  /** The tokens, credentials and other variables that the functions read. */
  env: Record<string, string | undefined>;
  /** Maps the stack's local URL to the base URL that Google pushes to. If there is none, the stack polls. */
  publicUrl(own: string): string | undefined;
  log: Log;
  now?: () => number;
  /** The routes to serve under `/demo`. Given only when Google is simulated. */
  demo?: Hono;
  mailer?: Runtime["mailer"];
}

export interface Stack {
  url: string;
  runtime: Runtime & Backend;
  /** Runs the next tick now, without waiting for the schedule. */
  wake(): void;
  /** Takes no more requests, finishes the work in hand, and then resolves. */
  close(): Promise<void>;
}

/** Starts the whole service in this process: the same handlers as on AWS, invoked as Lambda would. */
export async function startStack(options: StackOptions): Promise<Stack> {
  await using resources = new AsyncDisposableStack();
  const { config, database, env, now = systemClock.now } = options;
  const backend = await connectBackend(database, env);
  const server = createServer();
  const listener = await listen(server, options.port, options.host);
  resources.defer(listener.close);
  const { url } = listener;

  const publicUrl = options.publicUrl(url);
  const boot = randomUUID();
  const meter = new Meter();
  const storage = new StorageWatch(database);
  const ticker = new Ticker();
  const closing = newController();
  const synced = newController();
  const cutOff = newController();
  const runtime: Stack["runtime"] = {
    ...backend,
    ...systemClock,
    settings: {
      ...env,
      ...config.settings,
      ACLWATCH_WEBHOOK_URL: publicUrl && `${publicUrl}/webhook`,
      ACLWATCH_SERVICE_ACCOUNT: serviceAccountOf(readCredentials(env.ACLWATCH_GOOGLE_CREDENTIALS)),
      ACLWATCH_BASE_URL: publicUrl ?? url,
      ACLWATCH_BOOT_ID: boot,
    },
    log: meter.counting(options.log),
    now,
    machine: {
      boot,
      isDemo: options.demo !== undefined,
      storageProblem: () => storage.outage?.problem,
      eraseRemoved: () => database.erase(),
      measures: () => meter.measures(backend.queues, options.folder),
    },
    mailer: options.mailer,
    stopping: cutOff.signal,
    demo: options.demo !== undefined,
  };
  runtime.google = connectGoogle(runtime, ACCESS_TOKENS);
  const threads = { readers: new ApiThread(runtime), checks: new ApiThread(runtime) };
  for (const thread of Object.values(threads)) resources.defer(() => thread.close());
  server.on("request", frontOf(runtime, threads, ticker, options.demo));
  const consumers = { worker: createWorker(runtime), notify: createNotify(runtime) };
  // A tick's work is resumed at the next start, so it ends as soon as the shutdown begins.
  const renew = createRenew({ ...runtime, stopping: closing.signal });

  // While nothing can be stored, a job would only use up its tries, or send the same alert again and again.
  const isPaused = (): boolean => database.trouble !== undefined;
  const work = (name: QueueName, finish: AbortSignal, stop: AbortSignal): Promise<void> => {
    const { consumer } = QUEUES[name];
    const invoke = (event: SQSEvent) => consumers[consumer](event, contextFor(consumer));
    // Batches save invocations on Lambda. Here they would only make each job wait for the slowest.
    const source = { ...backend, name, batchSize: 1, concurrency: JOBS_AT_ONCE[name], isPaused, invoke };
    return poll(source, runtime.log, { finish, stop });
  };
  const tick = async (): Promise<void> => (isPaused() ? undefined : renew({}, contextFor("renew")));
  const syncing = Promise.all([
    work("sync", closing.signal, cutOff.signal),
    work("recheck", closing.signal, closing.signal),
    ticker.run(tick, config.config.schedule.tick, closing.signal),
    storage.run(runtime, () => ticker.wake(), closing.signal),
  ]);
  const alerting = work("alert", synced.signal, cutOff.signal);
  resources.defer(async () => {
    const timer = setTimeout(() => cutOff.abort(), GRACE);
    // Each stage feeds the next, so they end in that order.
    await listener.finish(cutOff.signal);
    closing.abort();
    await syncing;
    synced.abort();
    await alerting;
    clearTimeout(timer);
  });
  const running = resources.move();
  return { url, runtime, wake: () => ticker.wake(), close: () => running.disposeAsync() };
}

/** Hands each request to the webhook, the API or the demo's own routes. */
function frontOf(
  runtime: Runtime,
  threads: Record<ThreadName, ApiThread>,
  ticker: Ticker,
  demoRoutes: Hono | undefined,
): RequestListener {
  const webhook = createWebhook(runtime);
  const api = createApi(runtime);
  const front = gateway(async (request) => {
    const { served, ...event } = request;
    if (event.rawPath === "/webhook") return webhook(event, contextFor("webhook"));
    served.answerIn = (name, body) => threads[name].answer(withBody(event, body));
    const result = await api(request, contextFor("api", API_TIMEOUT));
    // Tick after an admin's write, so that someone at a terminal need not wait a minute for a calendar just added.
    const isWrite =
      served.caller?.role === "admin" && !["GET", "HEAD"].includes(event.requestContext.http.method);
    if (isWrite && result.statusCode === 200) ticker.wake();
    return result;
  });
  const demo = demoRoutes && getRequestListener(demoRoutes.fetch, { overrideGlobalObjects: false });
  return (request, response) => (demo && request.url?.startsWith("/demo/") ? demo : front)(request, response);
}

/** Its signal may have a listener for each job under way. */
function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
