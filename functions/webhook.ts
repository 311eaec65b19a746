import middy from "@middy/core";
import type {
  APIGatewayProxyEventV2 as Event,
  APIGatewayProxyStructuredResultV2 as Result,
} from "aws-lambda";
import { RateLimit } from "#core/rate-limit";
import { type PushReply, receivePush } from "#service/sync/receive-push";
import { JobQueues } from "#store/queues/job-queues";
import { onLambdaFromEnvironment } from "./runtime/lambda.ts";
import { type Handler, observed, queuesOf, type Runtime, webhookSecrets } from "./runtime/runtime.ts";

/** The limit for one try at SQS. Four fit in the function's timeout, so a stalled queue still ends in a 503. */
const SQS_TIMEOUT = 2000;

export function createWebhook(runtime: Runtime): Handler<Event, Result> {
  const queues = new JobQueues(queuesOf(runtime, SQS_TIMEOUT));
  const loggedRefusals = new RateLimit(1, runtime.now);
  const deps = {
    queues,
    loggedRefusals,
    secrets: webhookSecrets(runtime),
    log: runtime.log,
    now: runtime.now,
  };
  return middy<Event, Result>({ timeoutEarlyResponse: () => reply({ status: 503, detail: "Out of time." }) })
    .use(observed(runtime))
    .handler(async ({ headers, requestContext }, { awsRequestId }) => {
      if (requestContext.http.method !== "POST")
        return reply({ status: 405, detail: "Pushes come by POST." });
      return reply(await receivePush(deps, headers, awsRequestId));
    });
}

function reply({ status, detail }: PushReply): Result {
  if (status < 400) return { statusCode: status };
  const body = JSON.stringify({ type: "about:blank", title: "Push not accepted", status, detail });
  return { statusCode: status, headers: { "content-type": "application/problem+json" }, body };
}

export const handler = onLambdaFromEnvironment(createWebhook);
