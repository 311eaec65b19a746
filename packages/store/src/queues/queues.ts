import type { QueueName } from "../resources.ts";

/** The most messages that SQS takes or gives in one request. */
export const MAX_BATCH = 10;

/** A queue, or the one that keeps its dead letters. */
export type Address = QueueName | `${QueueName}-dlq`;

export interface Message {
  /** A group's messages are delivered in order, and to one receiver at a time. Up to 128 ASCII characters. */
  group: string;
  body: string;
  /** The message is dropped if another had this id in the last five minutes. Up to 128 ASCII characters. */
  deduplicationId?: string | undefined;
}

export interface Received {
  id: string;
  group: string;
  body: string;
  /** Names this delivery of the message, to remove it or to bring it back. */
  receipt: string;
  /** How often it has been delivered, this time included. */
  receives: number;
  /** The queue, as a Lambda event names it. */
  source: string;
}

/**
 * What an engine, SQS or SQLite, does with messages. A send resolves once it is durable. A message that is
 * received and not removed comes again, until it is moved to the dead letters. `test/contract` holds both
 * engines to this.
 */
export interface Queues {
  send(queue: Address, message: Message): Promise<void>;
  /** Sends up to `MAX_BATCH` messages. If it throws, some of them may have been queued. */
  sendBatch(queue: Address, messages: Message[]): Promise<void>;
  /** Gives up to `count` messages. With a signal, it waits about a second for one, or until that aborts. */
  receive(queue: Address, count: number, signal?: AbortSignal): Promise<Received[]>;
  remove(queue: Address, receipts: string[]): Promise<void>;
  /** Brings a received message back after `wait` milliseconds, in place of the queue's visibility timeout. */
  redeliverAfter(queue: Address, receipt: string, wait: number): Promise<void>;
  /** Which of the queues has this `source`. */
  nameOf(source: string, candidates: QueueName[]): QueueName;
}
