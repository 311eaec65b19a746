import { randomUUID } from "node:crypto";
import {
  ChangeMessageVisibilityCommand,
  DeleteMessageBatchCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
  SendMessageCommand,
  SQSClient,
} from "@aws-sdk/client-sqs";
import { plural } from "#core/text";
import type { Address, Message, Queues, Received } from "#store/queues/queues";
import { type QueueName, queueSettings } from "#store/resources";
import { type AwsAccess, clientOptions } from "./client-options.ts";

export class SqsQueues implements Queues {
  readonly #client: SQSClient;
  readonly #setting: (name: string) => string;

  /** `setting` is asked for a queue's URL only on use, as a function is given only the URLs that it needs. */
  constructor(setting: (name: string) => string, access?: AwsAccess, requestTimeout?: number) {
    this.#client = sqsClient(access, requestTimeout);
    this.#setting = setting;
  }

  async send(queue: Address, message: Message): Promise<void> {
    await this.#client.send(new SendMessageCommand({ QueueUrl: this.#urlOf(queue), ...entryOf(message) }));
  }

  async sendBatch(queue: Address, messages: Message[]): Promise<void> {
    const Entries = messages.map((message, index) => ({ Id: String(index), ...entryOf(message) }));
    const { Failed = [] } = await this.#client.send(
      new SendMessageBatchCommand({ QueueUrl: this.#urlOf(queue), Entries }),
    );
    if (Failed[0]) throw new Error(`SQS refused ${plural(Failed.length, "message")}: ${Failed[0].Code}`);
  }

  async receive(queue: Address, count: number, abortSignal?: AbortSignal): Promise<Received[]> {
    const QueueUrl = this.#urlOf(queue);
    const command = new ReceiveMessageCommand({
      QueueUrl,
      MaxNumberOfMessages: count,
      MessageSystemAttributeNames: ["All"],
      WaitTimeSeconds: abortSignal ? 1 : 0,
    });
    const { Messages = [] } = await this.#client.send(command, { abortSignal }).catch((error) => {
      if (abortSignal?.aborted) return { Messages: [] };
      throw error;
    });
    return Messages.map(({ Attributes, Body = "", MessageId = "", ReceiptHandle = "" }) => ({
      id: MessageId,
      group: Attributes?.MessageGroupId ?? "",
      body: Body,
      receipt: ReceiptHandle,
      receives: Number(Attributes?.ApproximateReceiveCount),
      source: `arn:aws:sqs:::${QueueUrl.split("/").at(-1)}`,
    }));
  }

  async remove(queue: Address, receipts: string[]): Promise<void> {
    const Entries = receipts.map((ReceiptHandle, index) => ({ Id: String(index), ReceiptHandle }));
    await this.#client.send(new DeleteMessageBatchCommand({ QueueUrl: this.#urlOf(queue), Entries }));
  }

  async redeliverAfter(queue: Address, receipt: string, wait: number): Promise<void> {
    await this.#client.send(
      new ChangeMessageVisibilityCommand({
        QueueUrl: this.#urlOf(queue),
        ReceiptHandle: receipt,
        VisibilityTimeout: Math.ceil(wait / 1000),
      }),
    );
  }

  nameOf(source: string, candidates: QueueName[]): QueueName {
    const suffix = `/${source.split(":").at(-1)}`;
    const name = candidates.find((candidate) => this.#urlOf(candidate).endsWith(suffix));
    if (!name) throw new Error(`${source} is not a queue of this function`);
    return name;
  }

  #urlOf(queue: Address): string {
    const [name, deadLetters] = queue.split("-");
    return this.#setting(queueSettings(name as QueueName)[deadLetters ? "deadLetterUrl" : "url"]);
  }
}

/** The id is new by default, as SQS silently drops a message whose id it has seen in the last five minutes. */
function entryOf({
  body,
  deduplicationId = randomUUID(),
  group,
}: Message): Record<"MessageBody" | "MessageGroupId" | "MessageDeduplicationId", string> {
  return { MessageBody: body, MessageGroupId: group, MessageDeduplicationId: deduplicationId };
}

export function sqsClient(access?: AwsAccess, requestTimeout?: number): SQSClient {
  return new SQSClient({ ...clientOptions(access, requestTimeout), useQueueUrlAsEndpoint: false });
}
