import type { SQSBatchResponse, SQSEvent, SQSRecord } from "aws-lambda";
import type * as z from "zod";
import { messageOf } from "#core/errors";
import type { Fields, Log } from "#core/log";
import { parseJson } from "#core/text";
import { backoff, SECOND } from "#core/time";
import type { QueueName } from "../resources.ts";
import type { Queues } from "./queues.ts";

export interface Consumer<Job> {
  queues: Queues;
  from: QueueName[];
  log: Log;
  schema: z.ZodType<Job>;
  /** The fields to add to every log line about the job. */
  describe(job: Job): Fields;
  /**
   * Runs the job. If it throws, the job is retried with backoff. If it returns a number, the job is delivered
   * again after that many milliseconds.
   */
  handle(job: Job, log: Log, attempt: number): Promise<void> | Promise<number | undefined>;
}

/**
 * Processes a batch's message groups in parallel, so that a failure holds up only its own group. (Powertools'
 * FIFO processor runs a whole batch in series.)
 */
export async function processBatch<Job>(event: SQSEvent, consumer: Consumer<Job>): Promise<SQSBatchResponse> {
  const groups = Map.groupBy(event.Records, (record) => record.attributes.MessageGroupId);
  const failed = await Promise.all([...groups.values()].map((group) => processGroup(group, consumer)));
  return { batchItemFailures: failed.flat().map((record) => ({ itemIdentifier: record.messageId })) };
}

/** Processes one group's messages in order, and returns those that must be delivered again. */
async function processGroup<Job>(group: SQSRecord[], consumer: Consumer<Job>): Promise<SQSRecord[]> {
  const { queues, from, log } = consumer;
  for (const [index, record] of group.entries()) {
    const queue = queues.nameOf(record.eventSourceARN, from);
    const wait = await processRecord(record, queue, consumer);
    if (wait === undefined) continue;
    // The rest of the group goes back too, or it would overtake the failed message.
    const rest = group.slice(index);
    await Promise.all(
      rest.map(({ receiptHandle }) => queues.redeliverAfter(queue, receiptHandle, wait)),
    ).catch((error) =>
      log.warn("The retry must wait for the visibility timeout", { error: messageOf(error) }),
    );
    return rest;
  }
  return [];
}

/** Processes one message. Returns the milliseconds until its next try, or undefined if it needs none. */
async function processRecord<Job>(
  record: SQSRecord,
  queue: QueueName,
  consumer: Consumer<Job>,
): Promise<number | undefined> {
  const job = consumer.schema.safeParse(parseJson(record.body));
  const log = consumer.log.with(job.success ? consumer.describe(job.data) : { messageId: record.messageId });
  const attempt = Number(record.attributes.ApproximateReceiveCount);
  try {
    if (job.success) return (await consumer.handle(job.data, log, attempt)) ?? undefined;
    // The message is malformed. A retry cannot fix that, and would hold up the rest of its group.
    await consumer.queues.send(`${queue}-dlq`, { group: "malformed", body: record.body });
    log.error("Moved a malformed message to the dead-letter queue", { queue });
    return undefined;
  } catch (error) {
    log.error("The job failed", { attempt, error: messageOf(error) });
    log.count("Failures");
    return backoff(attempt, SECOND, 30 * SECOND) * (1 + Math.random() / 2);
  }
}
