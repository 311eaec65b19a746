import { setTimeout as sleep } from "node:timers/promises";
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type PutItemCommandInput,
  QueryCommand,
  ScanCommand,
  type WriteRequest,
} from "@aws-sdk/client-dynamodb";
import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import pMap from "p-map";
import type * as z from "zod";
import { DamageError } from "#core/errors";
import { backoff } from "#core/time";
import { type AwsAccess, clientOptions } from "../client-options.ts";
import { TABLE } from "../resources.ts";

/** The format number on every stored item. Raise it only with a migration from every released format. */
export const FORMAT = 1;

const MAX_BATCH_ROUNDS = 8;
const MAX_PAGE = 250;

export type Key = { pk: string; sk: string };
export type Item = Key & Record<string, unknown>;

/** An item or a key, as DynamoDB spells it. The SDK's document client would convert them, at twice the time a call. */
type Attributes = Record<string, AttributeValue>;
const encode = (values: object): Attributes => marshall(values, { removeUndefinedValues: true });
const decode = (attributes: Attributes): Item => unmarshall(attributes) as Item;

export interface Range {
  index?: keyof typeof TABLE.globalIndexes;
  partition: string;
  /** Bounds on the sort key, both included. */
  from?: string | number | undefined;
  to?: string | number | undefined;
  descending?: boolean;
  pageSize?: number;
  /** Yields what the index holds, without looking the items up. */
  keysOnly?: boolean;
}

/**
 * Reads and writes DynamoDB items without knowing what they hold. Reads are strongly consistent, except those
 * of an index.
 */
export class Table {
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

  /** Returns the items in the order of `keys`, leaving out any that do not exist. */
  async getMany(keys: Key[]): Promise<Item[]> {
    const nameOf = ({ pk, sk }: Key): string => JSON.stringify([pk, sk]);
    const wanted = new Map(keys.map(({ pk, sk }) => [nameOf({ pk, sk }), encode({ pk, sk })]));
    const found = new Map<string, Item>();
    const send = async (Keys: Attributes[]): Promise<Attributes[] | undefined> => {
      const reply = await this.#client.send(
        new BatchGetItemCommand({ RequestItems: { [this.#name]: { Keys, ConsistentRead: true } } }),
      );
      for (const item of reply.Responses?.[this.#name]?.map(decode) ?? []) found.set(nameOf(item), item);
      return reply.UnprocessedKeys?.[this.#name]?.Keys;
    };
    await pMap(chunks(wanted.values(), 100), (batch) => untilProcessed(batch, send), { concurrency: 4 });
    return [...wanted.keys()].flatMap((name) => found.get(name) ?? []);
  }

  async put(item: Item): Promise<void> {
    await this.#put(item, {});
  }

  /** Writes a new item. Returns false, and writes nothing, if its key is taken. */
  create(item: Item): Promise<boolean> {
    return this.#put(item, { ConditionExpression: "attribute_not_exists(pk)" });
  }

  /** Writes the item over its previous revision. Returns false if someone else has written it since. */
  replace(item: Item & { revision: number }): Promise<boolean> {
    if (item.revision === 1) return this.create(item);
    return this.#put(item, {
      ConditionExpression: "revision = :previous",
      ExpressionAttributeValues: encode({ ":previous": item.revision - 1 }),
    });
  }

  /** Puts and deletes items in batches. This is not atomic: after a failure, some writes may have been made. */
  async writeMany(puts: Item[], deletes: Key[] = []): Promise<void> {
    const send = async (batch: WriteRequest[]): Promise<WriteRequest[] | undefined> => {
      const reply = await this.#client.send(
        new BatchWriteItemCommand({ RequestItems: { [this.#name]: batch } }),
      );
      return reply.UnprocessedItems?.[this.#name];
    };
    const batches = chunks(writeRequests(puts, deletes), 25);
    await pMap(batches, (batch) => untilProcessed(batch, send), { concurrency: 4 });
  }

  /** Runs one query. Pass its `more` as `start` for the next page. An index gives only keys, and may lag. */
  async page(range: Range, start?: Attributes): Promise<{ items: Item[]; more: Attributes | undefined }> {
    const { index, partition, from, to, descending, pageSize = 100 } = range;
    if (from !== undefined && to !== undefined && from > to) return { items: [], more: undefined };
    const { hashKey, rangeKey } = index ? TABLE.globalIndexes[index] : TABLE.primaryIndex;
    const reply = await this.#client.send(
      new QueryCommand({
        TableName: this.#name,
        IndexName: index,
        ConsistentRead: !index,
        KeyConditionExpression: `${hashKey} = :partition${boundsOn(rangeKey, from, to)}`,
        ExpressionAttributeValues: encode({ ":partition": partition, ":from": from, ":to": to }),
        ScanIndexForward: !descending,
        Limit: Math.min(pageSize, MAX_PAGE),
        ExclusiveStartKey: start,
      }),
    );
    return { items: reply.Items?.map(decode) ?? [], more: reply.LastEvaluatedKey };
  }

  /**
   * Yields the items in a range, reading lazily in pages that grow from `pageSize`. Keys from an index are
   * looked up in the table, so the items are whole and current.
   */
  async *read(range: Range): AsyncGenerator<Item> {
    let { pageSize = 100 } = range;
    let start: Attributes | undefined;
    do {
      const { items, more } = await this.page({ ...range, pageSize }, start);
      yield* range.index && !range.keysOnly ? await this.getMany(items) : items;
      start = more;
      pageSize *= 2;
    } while (start);
  }

  /**
   * Reads the whole table, a slice at a time, beginning after the key `start`. Yields each slice's items whose
   * partition key has one of the prefixes, with the key from which that slice can be read again.
   */
  async *scan(prefixes: string[], start?: Key): AsyncGenerator<{ start: Key | undefined; items: Item[] }> {
    let from = start;
    do {
      const reply = await this.#client.send(
        new ScanCommand({
          TableName: this.#name,
          ConsistentRead: true,
          FilterExpression: prefixes.map((_, index) => `begins_with(pk, :p${index})`).join(" OR "),
          ExpressionAttributeValues: Object.fromEntries(
            prefixes.map((prefix, index) => [`:p${index}`, { S: prefix }]),
          ),
          ExclusiveStartKey: from && encode(from),
        }),
      );
      yield { start: from, items: reply.Items?.map(decode) ?? [] };
      from = reply.LastEvaluatedKey && decode(reply.LastEvaluatedKey);
    } while (from);
  }

  async first(range: Range): Promise<Item | undefined> {
    for await (const item of this.read({ ...range, pageSize: 1 })) return item;
    return undefined;
  }

  async #put(item: Item, condition: Partial<PutItemCommandInput>): Promise<boolean> {
    try {
      await this.#client.send(
        new PutItemCommand({
          TableName: this.#name,
          Item: encode({ ...item, format: FORMAT }),
          ...condition,
        }),
      );
      return true;
    } catch (error) {
      if (error instanceof Error && error.name === "ConditionalCheckFailedException") return false;
      throw error;
    }
  }
}

function boundsOn(key: string, from: unknown, to: unknown): string {
  if (from === undefined) return to === undefined ? "" : ` AND ${key} <= :to`;
  return to === undefined ? ` AND ${key} >= :from` : ` AND ${key} BETWEEN :from AND :to`;
}

/** Checks an item's format number and parses it with `schema`. Always read an item's content through this. */
export function open<T>(schema: z.ZodType<T>, item: Item): T {
  if (item.format === undefined) throw new DamageError(`The item ${item.pk} has no format number.`);
  if (item.format !== FORMAT) {
    throw new Error(
      `The item ${item.pk} has format ${item.format}, and this release reads ${FORMAT}. Upgrade aclwatch.`,
    );
  }
  const parsed = schema.safeParse(item);
  if (!parsed.success)
    throw new DamageError(`The item ${item.pk} is damaged at ${parsed.error.issues[0]?.path.join(".")}.`);
  return parsed.data;
}

/**
 * Sends a batch until all of it is done. When throttled, DynamoDB reports success and returns the requests
 * that it skipped.
 */
async function untilProcessed<T>(
  requests: T[],
  send: (requests: T[]) => Promise<T[] | undefined>,
): Promise<void> {
  let left = requests;
  for (let round = 0; left.length > 0; round++) {
    if (round === MAX_BATCH_ROUNDS)
      throw new Error(`DynamoDB left ${left.length} items of a batch unprocessed`);
    if (round > 0) await sleep(Math.random() * backoff(round, 50, 2000));
    left = (await send(left)) ?? [];
  }
}

/** Encodes each write only when its batch is due, so that thousands of items are not in memory twice. */
function* writeRequests(puts: Item[], deletes: Key[]): Generator<WriteRequest> {
  for (const item of puts) yield { PutRequest: { Item: encode({ ...item, format: FORMAT }) } };
  for (const { pk, sk } of deletes) yield { DeleteRequest: { Key: encode({ pk, sk }) } };
}

function* chunks<T>(items: Iterable<T>, size: number): Generator<T[]> {
  const chunk: T[] = [];
  for (const item of items) {
    chunk.push(item);
    if (chunk.length === size) yield chunk.splice(0);
  }
  if (chunk.length > 0) yield chunk;
}
