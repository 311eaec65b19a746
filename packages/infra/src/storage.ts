import {
  MAX_RECEIVES,
  QUEUE_NAMES,
  QUEUES,
  type QueueName,
  RETENTION_SECONDS,
  TABLE,
} from "#store/resources";
import { capitalized } from "./names.ts";

export interface Storage {
  table: sst.aws.Dynamo;
  queues: Record<QueueName, { queue: sst.aws.Queue; deadLetters: sst.aws.Queue }>;
}

export function createStorage(): Storage {
  // SST turns point-in-time recovery on, and `sst.config.ts` has production retain the table.
  const table = new sst.aws.Dynamo("History", { ...TABLE, deletionProtection: $app.stage === "production" });
  const queues = Object.fromEntries(QUEUE_NAMES.map((name) => [name, createQueue(name)]));
  return { table, queues: queues as Storage["queues"] };
}

function createQueue(name: QueueName): Storage["queues"][QueueName] {
  const shared = {
    fifo: true,
    transform: { queue: { messageRetentionSeconds: RETENTION_SECONDS, sqsManagedSseEnabled: true } },
  };
  const deadLetters = new sst.aws.Queue(`${capitalized(name)}DeadLetters`, shared);
  const queue = new sst.aws.Queue(capitalized(name), {
    ...shared,
    visibilityTimeout: `${QUEUES[name].visibilitySeconds} seconds`,
    dlq: { queue: deadLetters.arn, retry: MAX_RECEIVES },
  });
  return { queue, deadLetters };
}
