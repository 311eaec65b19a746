import type { MiddlewareObj } from "@middy/core";
import type { Context } from "aws-lambda";
import type { AwsAccess } from "#aws/client-options";
import { SqsQueues } from "#aws/sqs-queues";
import { splitWebhookSecrets } from "#core/auth/secrets";
import type { Clock } from "#core/clock";
import { messageOf } from "#core/errors";
import type { Log } from "#core/log";
import type { CalendarApi } from "#google/calendar-api";
import type { Mailer } from "#mail/smtp";
import type { Machine } from "#service/dependencies";
import type { Queues } from "#store/queues/queues";
import type { Table } from "#store/table/table";

/** All that a handler takes from the world around it. Lambda and the local stack each supply one. */
export interface Runtime extends Clock {
  settings: Record<string, string | undefined>;
  log: Log;
  /** Without these, a handler uses the DynamoDB table and the SQS queues that its settings name, and the real SNS. */
  table?: Table;
  queues?: Queues;
  sns?: AwsAccess | undefined;
  /** Takes the place of SMTP, in the demo and the simulation. */
  mailer?: Mailer | undefined;
  /** Handlers in one process share this, and with it their access tokens. */
  google?: CalendarApi;
  /** Given only under `serve`. */
  machine?: Machine;
  /** True when Google is simulated, so that the dashboard can say so. */
  demo?: boolean;
  /** Aborted when the local stack shuts down, to ask work under way to finish early. */
  stopping?: AbortSignal;
  /** Publishes the metrics counted so far. Called at the end of each invocation. */
  flush?(): void;
}

export type Handler<Event, Result> = (event: Event, context: Context) => Promise<Result>;

export function required({ settings }: Runtime, name: string): string {
  const value = settings[name];
  if (!value) throw new Error(`The setting ${name} is missing`);
  return value;
}

export function webhookSecrets(runtime: Runtime): [string, ...string[]] {
  return splitWebhookSecrets(required(runtime, "ACLWATCH_WEBHOOK_SECRET"));
}

export function queuesOf(runtime: Runtime, requestTimeout?: number): Queues {
  return runtime.queues ?? new SqsQueues((name) => required(runtime, name), undefined, requestTimeout);
}

/** Middleware that logs a failed invocation, and publishes the metrics after every invocation. */
export function observed<Event, Result>({ log, flush }: Runtime): MiddlewareObj<Event, Result> {
  return {
    after: () => flush?.(),
    onError: ({ error, context }) => {
      log.error("The invocation failed", { requestId: context.awsRequestId, error: messageOf(error) });
      flush?.();
    },
  };
}

/** Returns a signal that aborts `reserve` milliseconds before the invocation times out, or at shutdown. */
export function deadline({ stopping, timeout }: Runtime, context: Context, reserve: number): AbortSignal {
  const timedOut = timeout(Math.max(0, context.getRemainingTimeInMillis() - reserve));
  return stopping ? AbortSignal.any([timedOut, stopping]) : timedOut;
}
