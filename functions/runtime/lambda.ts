import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import { systemClock } from "#core/clock";
import { messageOf } from "#core/errors";
import { type Fields, type Log, METRIC_NAMESPACE, type Metric } from "#core/log";
import { deployedSettings } from "./deployed-settings.ts";
import { useProxy } from "./proxy.ts";
import type { Handler, Runtime } from "./runtime.ts";

type Create<Event, Result> = (runtime: Runtime) => Handler<Event, Result>;

/** Makes the handler that Lambda calls, with settings from the environment, the deploy and Parameter Store. */
export function onLambda<Event, Result>(create: Create<Event, Result>): Handler<Event, Result> {
  return lazily(async () => create(lambdaRuntime({ ...process.env, ...(await deployedSettings()) })));
}

/**
 * Like `onLambda`, but takes settings from the environment alone. It is for the webhook, which must read no
 * storage, and it keeps Parameter Store's client out of the webhook's bundle.
 */
export function onLambdaFromEnvironment<Event, Result>(
  create: Create<Event, Result>,
): Handler<Event, Result> {
  return lazily(async () => create(lambdaRuntime(process.env)));
}

/**
 * Builds the handler at its first invocation, so that importing the module needs no settings. If building
 * fails, the next invocation tries again.
 */
function lazily<Event, Result>(build: () => Promise<Handler<Event, Result>>): Handler<Event, Result> {
  let handler: Handler<Event, Result> | undefined;
  return async (event, context) => {
    if (!handler) useProxy(process.env);
    handler ??= await build().catch((error) => {
      new Logger().error("The invocation failed", {
        requestId: context.awsRequestId,
        error: messageOf(error),
      });
      throw error;
    });
    return handler(event, context);
  };
}

function lambdaRuntime(settings: Runtime["settings"]): Runtime {
  const logger = new Logger();
  const metrics = new Metrics({ namespace: METRIC_NAMESPACE });
  const counts = new Map<Metric, number>();
  const logWith = (shared: Fields): Log => ({
    info: (message, fields) => logger.info(message, { ...shared, ...fields }),
    warn: (message, fields) => logger.warn(message, { ...shared, ...fields }),
    error: (message, fields) => logger.error(message, { ...shared, ...fields }),
    count: (metric) => counts.set(metric, (counts.get(metric) ?? 0) + 1),
    with: (fields) => logWith({ ...shared, ...fields }),
  });
  const flush = (): void => {
    if (counts.size === 0) return;
    for (const [metric, count] of counts) metrics.addMetric(metric, "Count", count);
    counts.clear();
    metrics.publishStoredMetrics();
  };
  return { ...systemClock, settings, log: logWith({}), flush };
}
