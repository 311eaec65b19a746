import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { SQS } from "@aws-sdk/client-sqs";
import { expect, inject, onTestFinished } from "vitest";
import { QUEUES } from "#aws/resources";
import { createStore } from "#aws/store/store";
import { Table } from "#aws/table/table";
import { createApi } from "#functions/api";
import { createNotify } from "#functions/notify";
import { createRenew } from "#functions/renew";
import { connect } from "#functions/runtime/wiring";
import { createWebhook } from "#functions/webhook";
import { createWorker } from "#functions/worker";
import { startBackend } from "#local/emulators/backend";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { recordOf } from "#local/lambda/poller";
import { listen } from "#local/listen";
import { rebuildDerived } from "#service/rebuild/replay";
import { apiAt, TOKENS } from "./api.ts";
import { awsProxy, interceptor, shortCut } from "./aws-proxy.ts";
import { ADMIN, CEO, configOf, memoryLog } from "./factories.ts";
import { forbiddenIn } from "./roles.ts";
import * as servers from "./servers.ts";

const CREATORS = {
  webhook: createWebhook,
  worker: createWorker,
  renew: createRenew,
  notify: createNotify,
  api: createApi,
};

/**
 * The real handlers and servers, with nothing running by itself: the test ticks, drains the queues and
 * moves the clock. Calls to AWS pass a proxy that records them and injects `faults`. The test fails if a function
 * makes a call that its IAM role would refuse. `around.table` wraps the table, and `around.call` each function's calls.
 */
export async function startRig({ config = {}, prepare, settle = true, around = {} } = {}) {
  let skipped = 0;
  const now = () => Date.now() + skipped;
  const [google, siem, { access, answer }] = [
    await servers.google(now),
    await servers.receiver(),
    await servers.dynamo(),
  ];
  await prepare?.(google);
  const resources = new AsyncDisposableStack();
  onTestFinished(() => resources.disposeAsync());
  const dynamoEnv = {
    AWS_ENDPOINT_URL_DYNAMODB: access.endpoint,
    AWS_ACCESS_KEY_ID: access.credentials.accessKeyId,
  };
  const backend = await startBackend(dynamoEnv, undefined, resources);
  const [calls, faults, log] = [[], [], memoryLog()];
  const emulators = {
    dynamodb: { ...backend.aws.dynamodb, answer: around.table?.(answer, now) ?? answer },
    sqs: backend.aws.sqs,
    sns: backend.aws.sqs,
  };
  const forEach = (make) =>
    Object.fromEntries(Object.entries(emulators).map(([service, to]) => [service, make(to, service)]));
  const direct = (watching, wrap = (intercept) => intercept) =>
    forEach((to, service) => shortCut(to, service, wrap(interceptor(to, ...watching))));
  const unwatched = direct([{ push() {} }, []]);
  const aws = direct([calls, faults]);
  // A benchmark measures the SDK's whole work, so its calls go through sockets.
  if (inject("overHttp"))
    for (const service of Object.keys(aws))
      aws[service] = (await awsProxy({ ...emulators[service], answer: undefined }, calls, faults)).access;
  const forbidden = [];
  onTestFinished(() => expect(forbidden, "calls that a role does not allow").toEqual([]));
  const awsFor = (name) => {
    const check = (call) =>
      forbidden.push(...forbiddenIn(name, call, backend.queues).map((each) => `${name} ${each}`));
    return inject("overHttp") ? aws : direct([calls, faults, check], around.call);
  };

  let handlers: unknown;
  const invoke = (name, event = {}, timeout = undefined) => handlers[name](event, contextFor(name, timeout));
  const requests = [];
  const front = gateway((event) => {
    requests.push(invoke(event.rawPath.startsWith("/webhook") ? "webhook" : "api", event));
    return requests.at(-1);
  });
  // A page may have a request under way when its test ends, and dynalite throws if it is closed beneath one.
  onTestFinished(() =>
    Promise.race([Promise.allSettled(requests.splice(0)), sleep(10_000, undefined, { ref: false })]),
  );
  const { url } = servers.closing(await listen(createServer(front)));
  let file = { google: { admin: ADMIN }, calendars: [CEO], alerts: [siem.destination] };
  const webhook = { ACLWATCH_WEBHOOK_URL: `${url}/webhook`, ACLWATCH_WEBHOOK_SECRET: "the-webhook-secret" };
  const settings = { ...TOKENS, ...google.env, ...backend.settings, ...webhook, ACLWATCH_BASE_URL: url };

  let deployed: unknown;
  /** Starts an instance of a function, as Lambda does for each invocation that runs beside others. */
  const instanceOf = (name) => CREATORS[name]({ settings: deployed, log, now, aws: awsFor(name) });
  /** Replaces the functions, as a deploy does. */
  const deploy = (changedConfig = {}, changedSettings = {}) => {
    file = { ...file, ...changedConfig };
    deployed = { ...Object.assign(settings, changedSettings), ...configOf(file).settings };
    handlers = Object.fromEntries(Object.keys(CREATORS).map((name) => [name, instanceOf(name)]));
  };
  deploy(config);

  const sqs = new SQS({ ...unwatched.sqs, useQueueUrlAsEndpoint: false });
  const receive = async (name, which = "url") => {
    const queue = backend.queues.get(name);
    const request = {
      QueueUrl: queue[which],
      MaxNumberOfMessages: QUEUES[name].batchSize,
      MessageSystemAttributeNames: ["All"],
    };
    const { Messages = [] } = await sqs.receiveMessage(request);
    return Messages.map((message) => recordOf(message, queue.arn));
  };
  const failed = [];
  /** Hands one batch from the named queue to its handler. Returns false if there was no message. */
  const work = async (name) => {
    const Records = await receive(name);
    if (Records.length === 0) return false;
    const { batchItemFailures } = await invoke(QUEUES[name].consumer, { Records });
    for (const { messageId, receiptHandle } of Records) {
      const message = { QueueUrl: backend.queues.get(name).url, ReceiptHandle: receiptHandle };
      if (batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === messageId)) {
        await sqs.changeMessageVisibility({ ...message, VisibilityTimeout: 3600 });
        failed.push(message);
      } else await sqs.deleteMessage(message);
    }
    return true;
  };
  /** Handles messages until the queues are empty, except for those that failed. */
  const drain = async () => {
    while ((await work("sync")) || (await work("recheck")) || (await work("alert")));
  };
  const pushes = () => google.channels.pushes.filter(({ state }) => state === "exists").length;

  const rig = {
    google,
    siem,
    log,
    calls,
    faults,
    backend,
    url,
    sqs,
    now,
    invoke,
    instanceOf,
    deploy,
    receive,
    work,
    drain,
    failed,
    aws,
    settings: () => ({ ...settings, ...configOf(file).settings }),
    api: apiAt(url),
    store: createStore(new Table(backend.settings.ACLWATCH_TABLE, unwatched.dynamodb)),
    advance(milliseconds) {
      skipped += milliseconds;
    },
    /** Runs one tick, and all the work that it queues. */
    async tick() {
      await invoke("renew");
      await drain();
    },
    /** Works the queues until a request that waits for a worker has its reply. */
    async working(request) {
      while ((await Promise.race([request, sleep(5, "waiting")])) === "waiting") await drain();
      await drain();
      return request;
    },
    /** Runs a tick's rebuild, and nothing else of it. */
    rebuild() {
      const deps = connect({ settings: rig.settings(), log, now, aws });
      return rebuildDerived({ ...deps, timeLeft: () => 60_000, fail: expect.unreachable }, false);
    },
    async redeliver() {
      for (const message of failed.splice(0))
        await sqs.changeMessageVisibility({ ...message, VisibilityTimeout: 0 });
      await drain();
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
      const Body = JSON.stringify({
        calendarId,
        trigger: "recheck",
        requestedAt: now(),
        correlationId: "test",
        ...job,
      });
      const message = {
        MessageId: "1",
        ReceiptHandle: "none",
        Body,
        Attributes: { ApproximateReceiveCount: String(attempt) },
      };
      const result = await invoke("worker", {
        Records: [recordOf(message, backend.queues.get("recheck").arn)],
      });
      return result.batchItemFailures.length === 0;
    },
  };
  if (settle) await rig.tick();
  return rig;
}
