import { plural } from "#core/text";
import { MINUTE } from "#core/time";
import { QUEUE_NAMES, QUEUES } from "#store/resources";
import type { Functions } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Each queue's concurrency when none is reserved, as the account may then run only ten executions in all. */
const SHARED_CONCURRENCY = 3;

/**
 * Declares the API Gateway in front of the webhook. When Lambda throttles, API Gateway answers 5xx, which
 * Google retries; a Function URL would answer 429, which loses the push. Without reserved concurrency, only
 * the gateway's rate limit keeps a flood of requests from starving the worker.
 */
export function createGateway(reserve: boolean): sst.aws.ApiGatewayV2 {
  const rate = reserve ? 1000 : 100;
  return new sst.aws.ApiGatewayV2("Push", {
    cors: false,
    accessLog: { retention: "1 month" },
    transform: {
      stage: { defaultRouteSettings: { throttlingRateLimit: rate, throttlingBurstLimit: 2 * rate } },
    },
  });
}

export function connectTriggers(
  functions: Functions,
  gateway: sst.aws.ApiGatewayV2,
  { queues }: Storage,
  { tick, reserve }: { tick: number; reserve: boolean },
): void {
  gateway.route("POST /webhook", functions.webhook.arn);
  for (const name of QUEUE_NAMES) {
    const { consumer, batchSize, concurrency } = QUEUES[name];
    const maximumConcurrency = reserve ? concurrency : Math.min(concurrency, SHARED_CONCURRENCY);
    queues[name].queue.subscribe(functions[consumer].arn, {
      batch: { size: batchSize, partialResponses: true },
      transform: { eventSourceMapping: { scalingConfig: { maximumConcurrency } } },
    });
  }
  new sst.aws.CronV2("Tick", {
    schedule: `rate(${plural(tick / MINUTE, "minute")})`,
    function: functions.renew,
  });
}
