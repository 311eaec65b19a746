// The one definition of the table, queues and limits, for the deployed and the local stack alike.

export const TABLE = {
  fields: {
    pk: "string",
    sk: "string",
    listKey: "string",
    listSort: "string",
    dueKey: "string",
    dueAt: "number",
  },
  primaryIndex: { hashKey: "pk", rangeKey: "sk" },
  // The indexes hold only keys, so DynamoDB writes to one only when an item's keys in it change.
  globalIndexes: {
    list: { hashKey: "listKey", rangeKey: "listSort", projection: "keys-only" },
    due: { hashKey: "dueKey", rangeKey: "dueAt", projection: "keys-only" },
  },
} as const;

export const TIMEOUT_SECONDS = { webhook: 10, worker: 120, renew: 50, notify: 30, api: 29 } as const;
export type FunctionName = keyof typeof TIMEOUT_SECONDS;

/**
 * The queues, all FIFO and each with a dead-letter queue. Rechecks have their own queue, so that no push
 * waits behind them.
 */
export const QUEUES = {
  // Small batches and many workers, so that a few slow calendars cannot occupy every worker.
  sync: { consumer: "worker", batchSize: 3, concurrency: 10, visibilitySeconds: 150 },
  recheck: { consumer: "worker", batchSize: 10, concurrency: 2, visibilitySeconds: 150 },
  // One alert per invocation, so that a slow destination cannot delay another destination's alert.
  alert: { consumer: "notify", batchSize: 1, concurrency: 20, visibilitySeconds: 45 },
} as const;
export type QueueName = keyof typeof QUEUES;
export const QUEUE_NAMES = Object.keys(QUEUES) as QueueName[];

export const MAX_RECEIVES = 12;
/** SQS's maximum. */
export const RETENTION_SECONDS = 14 * 24 * 60 * 60;

/** The names of the settings that hold a queue's address and its dead-letter queue's. */
export function queueSettings(name: QueueName): { url: string; deadLetterUrl: string } {
  const prefix = `ACLWATCH_${name.toUpperCase()}`;
  return { url: `${prefix}_QUEUE_URL`, deadLetterUrl: `${prefix}_DLQ_URL` };
}
