import type { SQSBatchResponse, SQSEvent, SQSRecord } from "aws-lambda";
import { systemClock } from "#core/clock";
import { messageOf } from "#core/errors";
import type { Log } from "#core/log";
import { SECOND } from "#core/time";
import type { Queues, Received } from "#store/queues/queues";
import type { QueueName } from "#store/resources";

/** An invocation that takes longer is waiting for someone else, and gives up its place. */
const SLOW = SECOND;
/** Slow invocations may fill so many times the usual places. */
const OVERFLOW = 10;

export interface EventSource {
  queues: Queues;
  name: QueueName;
  batchSize: number;
  concurrency: number;
  /** While it says so, no message is taken. */
  isPaused?(): boolean;
  invoke(event: SQSEvent): Promise<SQSBatchResponse>;
}

/** Once `finish` has aborted, polling ends when no message is ready. Once `stop` has, it ends at once. */
interface Signals {
  finish: AbortSignal;
  stop: AbortSignal;
}

/** Does what Lambda's event source mapping does. Resolves when the last invocation has ended. */
export async function poll(source: EventSource, log: Log, { finish, stop }: Signals): Promise<void> {
  const { batchSize, concurrency, name, queues } = source;
  /** The invocations under way, with the time at which each began. */
  const running = new Map<Promise<void>, number>();
  let onEnd = (): void => {};
  const nextEnd = (): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, SLOW / 4);
      onEnd = () => resolve(clearTimeout(timer));
    });
  const isFull = (): boolean =>
    running.size >= concurrency * OVERFLOW ||
    [...running.values()].filter((began) => performance.now() - began < SLOW).length >= concurrency;
  const complain = (error: unknown): void =>
    log.error("Cannot serve a queue", { queue: name, error: messageOf(error) });

  while (!stop.aborted) {
    if (isFull()) {
      await nextEnd();
      continue;
    }
    const isLast = finish.aborted;
    const receiving = source.isPaused?.()
      ? undefined
      : queues.receive(name, batchSize, isLast ? undefined : finish);
    const messages = await receiving?.catch(complain);
    if (messages?.length) {
      const invocation: Promise<void> = consume(source, messages)
        .catch(complain)
        .finally(() => running.delete(invocation) && onEnd());
      running.set(invocation, performance.now());
    } else if (isLast && running.size === 0) break;
    else if (isLast) await nextEnd();
    else if (!messages) await systemClock.sleep(SECOND, finish);
  }
  await Promise.all(running.keys());
}

async function consume({ invoke, name, queues }: EventSource, messages: Received[]): Promise<void> {
  const { batchItemFailures } = await invoke({ Records: messages.map(recordOf) });
  const done = messages.filter(
    ({ id }) => !batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === id),
  );
  const receipts = done.map(({ receipt }) => receipt);
  if (receipts.length > 0) await queues.remove(name, receipts);
}

/** The parts of Lambda's record that the handlers read. */
export function recordOf({ body, group, id, receipt, receives, source }: Received): SQSRecord {
  const attributes = { ApproximateReceiveCount: String(receives), MessageGroupId: group };
  return { messageId: id, receiptHandle: receipt, body, attributes, eventSourceARN: source } as SQSRecord;
}
