import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { SQS } from "@aws-sdk/client-sqs";
import { calendar } from "googleapis/build/src/apis/calendar/index.js";
import { onTestFinished } from "vitest";
import { clientOptions } from "#aws/client-options";
import { Auth } from "#google/auth/auth";
import { readCredentials } from "#google/auth/credentials";
import { SCOPES } from "#google/auth/scopes";
import { listen } from "#local/listen";
import { closing } from "../servers.ts";

/**
 * Starts a minimal pipeline to compare latency with. It makes only the hops that no design of this
 * shape can avoid, as bare SDK calls on the same servers: push, queue, read the last state, list, write
 * the new state, queue, post.
 */
export async function startFloor(aws, google, calendarId, destination) {
  // The clients are set up as aclwatch's are.
  const sqs = new SQS({ ...clientOptions(aws.sqs), useQueueUrlAsEndpoint: false });
  const dynamo = new DynamoDB(clientOptions(aws.dynamodb));
  const credentials = readCredentials(google.env.ACLWATCH_GOOGLE_CREDENTIALS);
  const { acl } = calendar({
    version: "v3",
    auth: new Auth({ credentials, origin: google.url }).clientFor(calendarId, SCOPES.readAcls),
  });
  const stop = new AbortController();
  onTestFinished(() => stop.abort());

  const queue = async (name, handle) => {
    const { QueueUrl } = await sqs.createQueue({
      QueueName: `${name}.fifo`,
      Attributes: { FifoQueue: "true" },
    });
    const consume = async () => {
      for (;;) {
        const { Messages = [] } = await sqs.receiveMessage(
          { QueueUrl, WaitTimeSeconds: 1 },
          { abortSignal: stop.signal },
        );
        for (const { Body, ReceiptHandle } of Messages) {
          await handle(Body);
          await sqs.deleteMessage({ QueueUrl, ReceiptHandle });
        }
      }
    };
    consume().catch(() => undefined);
    return (MessageBody) =>
      sqs.sendMessage({ QueueUrl, MessageBody, MessageGroupId: "g", MessageDeduplicationId: randomUUID() });
  };
  const notify = await queue("floor-alert", (body) => fetch(destination, { method: "POST", body }));
  const work = await queue("floor-sync", async () => {
    const Key = { pk: { S: "FLOOR" }, sk: { S: "FLOOR" } };
    await dynamo.getItem({ TableName: "aclwatch", Key, ConsistentRead: true });
    const rules = JSON.stringify((await acl.list({ calendarId })).data.items);
    await dynamo.putItem({ TableName: "aclwatch", Item: { ...Key, rules: { S: rules } } });
    await notify(rules);
  });
  const webhook = createServer(async ({ headers }, response) => {
    // The push that only says that the channel is open must cause no post.
    if (headers["x-goog-resource-state"] !== "sync") await work("push");
    response.writeHead(204).end();
  });
  const { url } = closing(await listen(webhook));
  await acl.watch({ calendarId, requestBody: { id: "floor", type: "web_hook", address: url } });
}
