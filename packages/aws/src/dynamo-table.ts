import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type PutItemCommandInput,
  QueryCommand,
  ScanCommand,
  type ScanCommandInput,
} from "@aws-sdk/client-dynamodb";
import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import { TABLE } from "#store/resources";
import type { Condition, Item, Key, Page, Query, Table, Write } from "#store/table/table";
import { type AwsAccess, clientOptions } from "./client-options.ts";

/** An item or a key, as DynamoDB spells it. The SDK's document client would convert them, at twice the time a call. */
type Attributes = Record<string, AttributeValue>;
const encode = (values: object): Attributes => marshall(values, { removeUndefinedValues: true });
const decode = (attributes: Attributes = {}): Item => unmarshall(attributes) as Item;

export class DynamoTable implements Table {
  readonly #client: DynamoDBClient;
  readonly #name: string;

  constructor(name: string, access?: AwsAccess) {
    this.#name = name;
    this.#client = new DynamoDBClient(clientOptions(access));
  }

  async get(key: Key): Promise<Item | undefined> {
    const { Item } = await this.#client.send(
      new GetItemCommand({ TableName: this.#name, Key: encode(key), ConsistentRead: true }),
    );
    return Item && decode(Item);
  }

  async getBatch(keys: Key[]): Promise<{ items: Item[]; skipped: Key[] }> {
    const RequestItems = { [this.#name]: { Keys: keys.map(encode), ConsistentRead: true } };
    const { Responses, UnprocessedKeys } = await this.#client.send(new BatchGetItemCommand({ RequestItems }));
    return {
      items: Responses?.[this.#name]?.map(decode) ?? [],
      skipped: UnprocessedKeys?.[this.#name]?.Keys?.map(decode) ?? [],
    };
  }

  async put(item: Item, condition?: Condition): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: encode(item),
      ...expressionOf(condition),
    });
    return hasHeld(this.#client.send(command));
  }

  async remove(key: Key, revision?: number): Promise<boolean> {
    const condition = expressionOf(revision === undefined ? undefined : { revision });
    return hasHeld(
      this.#client.send(new DeleteItemCommand({ TableName: this.#name, Key: encode(key), ...condition })),
    );
  }

  async writeBatch(writes: Write[]): Promise<Write[]> {
    const requests = writes.map((write) =>
      "put" in write
        ? { PutRequest: { Item: encode(write.put) } }
        : { DeleteRequest: { Key: encode(write.remove) } },
    );
    const { UnprocessedItems } = await this.#client.send(
      new BatchWriteItemCommand({ RequestItems: { [this.#name]: requests } }),
    );
    return (UnprocessedItems?.[this.#name] ?? []).map(({ PutRequest, DeleteRequest }) =>
      PutRequest ? { put: decode(PutRequest.Item) } : { remove: decode(DeleteRequest?.Key) },
    );
  }

  async query({ index, partition, from, to, descending, limit, start }: Query): Promise<Page> {
    const { hashKey, rangeKey } = index ? TABLE.globalIndexes[index] : TABLE.primaryIndex;
    const command = new QueryCommand({
      TableName: this.#name,
      IndexName: index,
      ConsistentRead: !index,
      KeyConditionExpression: `${hashKey} = :partition${boundsOn(rangeKey, from, to)}`,
      ExpressionAttributeValues: encode({ ":partition": partition, ":from": from, ":to": to }),
      ScanIndexForward: !descending,
      Limit: limit,
      ExclusiveStartKey: start && encode(start),
    });
    return pageOf(await this.#client.send(command));
  }

  async scan(prefixes: string[], start?: Key): Promise<Page> {
    const command = new ScanCommand({
      TableName: this.#name,
      ConsistentRead: true,
      ...filterOn(prefixes),
      ExclusiveStartKey: start && encode(start),
    });
    return pageOf(await this.#client.send(command));
  }
}

/** Whether the write's condition has held. */
async function hasHeld(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (error instanceof Error && error.name === "ConditionalCheckFailedException") return false;
    throw error;
  }
}

function expressionOf(
  condition: Condition | undefined,
): Pick<PutItemCommandInput, "ConditionExpression" | "ExpressionAttributeValues"> {
  if (!condition) return {};
  if (condition === "absent") return { ConditionExpression: "attribute_not_exists(pk)" };
  return {
    ConditionExpression: "revision = :previous",
    ExpressionAttributeValues: encode({ ":previous": condition.revision }),
  };
}

function boundsOn(key: string, from: unknown, to: unknown): string {
  if (from === undefined) return to === undefined ? "" : ` AND ${key} <= :to`;
  return to === undefined ? ` AND ${key} >= :from` : ` AND ${key} BETWEEN :from AND :to`;
}

function filterOn(prefixes: string[]): Partial<ScanCommandInput> {
  if (prefixes.length === 0) return {};
  return {
    FilterExpression: prefixes.map((_, index) => `begins_with(pk, :p${index})`).join(" OR "),
    ExpressionAttributeValues: Object.fromEntries(
      prefixes.map((prefix, index) => [`:p${index}`, { S: prefix }]),
    ),
  };
}

function pageOf({ Items, LastEvaluatedKey }: { Items?: Attributes[]; LastEvaluatedKey?: Attributes }): Page {
  return { items: Items?.map(decode) ?? [], more: LastEvaluatedKey && decode(LastEvaluatedKey) };
}
