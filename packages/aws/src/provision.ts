import {
  CreateTableCommand,
  DynamoDBClient,
  type KeySchemaElement,
  waitUntilTableExists,
} from "@aws-sdk/client-dynamodb";
import { CreateQueueCommand, GetQueueAttributesCommand } from "@aws-sdk/client-sqs";
import { MAX_RECEIVES, QUEUE_NAMES, QUEUES, queueSettings, RETENTION_SECONDS, TABLE } from "#store/resources";
import { type AwsAccess, clientOptions } from "./client-options.ts";
import { sqsClient } from "./sqs-queues.ts";

// For `serve` on servers of your own, and for tests: creates through the SDK what a deploy creates through SST. Safe to repeat.

export async function provisionTable(name: string, access: AwsAccess): Promise<void> {
  const client = new DynamoDBClient(clientOptions(access));
  const keySchema = (index: { hashKey: string; rangeKey: string }): KeySchemaElement[] => [
    { AttributeName: index.hashKey, KeyType: "HASH" },
    { AttributeName: index.rangeKey, KeyType: "RANGE" },
  ];
  const create = new CreateTableCommand({
    TableName: name,
    BillingMode: "PAY_PER_REQUEST",
    AttributeDefinitions: Object.entries(TABLE.fields).map(([AttributeName, type]) => ({
      AttributeName,
      AttributeType: type === "number" ? "N" : "S",
    })),
    KeySchema: keySchema(TABLE.primaryIndex),
    GlobalSecondaryIndexes: Object.entries(TABLE.globalIndexes).map(([IndexName, index]) => ({
      IndexName,
      KeySchema: keySchema(index),
      Projection: { ProjectionType: "KEYS_ONLY" },
    })),
  });
  try {
    await client.send(create).catch((error: Error) => {
      if (error.name !== "ResourceInUseException") throw error;
    });
    await waitUntilTableExists({ client, minDelay: 0.02, maxDelay: 1, maxWaitTime: 60 }, { TableName: name });
  } finally {
    client.destroy();
  }
}

/** Returns the queues' URLs, under the names of their settings. */
export async function provisionQueues(access: AwsAccess): Promise<Record<string, string>> {
  const client = sqsClient(access);
  const create = async (name: string, attributes = {}): Promise<string> => {
    const { QueueUrl = "" } = await client.send(
      new CreateQueueCommand({
        QueueName: `aclwatch-${name}.fifo`,
        Attributes: { FifoQueue: "true", MessageRetentionPeriod: String(RETENTION_SECONDS), ...attributes },
      }),
    );
    return QueueUrl;
  };
  const urls: Record<string, string> = {};
  try {
    for (const name of QUEUE_NAMES) {
      const { deadLetterUrl, url } = queueSettings(name);
      urls[deadLetterUrl] = await create(`${name}-dlq`);
      const { Attributes } = await client.send(
        new GetQueueAttributesCommand({ QueueUrl: urls[deadLetterUrl], AttributeNames: ["QueueArn"] }),
      );
      urls[url] = await create(name, {
        VisibilityTimeout: String(QUEUES[name].visibilitySeconds),
        RedrivePolicy: JSON.stringify({
          deadLetterTargetArn: Attributes?.QueueArn,
          maxReceiveCount: MAX_RECEIVES,
        }),
      });
    }
    return urls;
  } finally {
    client.destroy();
  }
}
