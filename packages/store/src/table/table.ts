import type { TABLE } from "../resources.ts";

/** DynamoDB's limits. SQLite keeps them too, so that nothing works on one machine and fails on AWS. */
export const LIMITS = {
  itemBytes: 400 * 1024,
  partitionKeyBytes: 2048,
  sortKeyBytes: 1024,
  pageBytes: 1024 * 1024,
  readBatch: 100,
  writeBatch: 25,
} as const;

export type Key = { pk: string; sk: string };
/** Its values are JSON, except that `content` may be bytes. */
export type Item = Key & Record<string, unknown>;

/** What a put expects to find under its key. */
export type Condition = "absent" | { revision: number };
export type Write = { put: Item } | { remove: Key };

export interface Query {
  /** An index gives only keys, and may lag behind the table. */
  index?: keyof typeof TABLE.globalIndexes | undefined;
  partition: string;
  /** Bounds on the sort key, both included. */
  from?: string | number | undefined;
  to?: string | number | undefined;
  descending?: boolean | undefined;
  limit: number;
  /** The previous page's `more`. */
  start?: Item | undefined;
}

export interface Page {
  items: Item[];
  /** Where the next page starts. That page may turn out to be empty. */
  more: Item | undefined;
}

/**
 * What an engine, DynamoDB or SQLite, does with items. Each method is one request. A write resolves once it is
 * durable, and every later read sees it. `test/contract` holds both engines to this.
 */
export interface Table {
  get(key: Key): Promise<Item | undefined>;
  /** Gives the items that exist, in any order. An engine under load may skip some keys. */
  getBatch(keys: Key[]): Promise<{ items: Item[]; skipped: Key[] }>;
  /** Returns false, and writes nothing, if the condition does not hold. */
  put(item: Item, condition?: Condition): Promise<boolean>;
  /** Returns false, and removes nothing, if `revision` is given and the item is not at that revision. */
  remove(key: Key, revision?: number): Promise<boolean>;
  /** Returns the writes that it skipped. It is not atomic, and takes each key only once. */
  writeBatch(writes: Write[]): Promise<Write[]>;
  query(query: Query): Promise<Page>;
  /** A page of the items whose partition key has one of the prefixes, or of all if none is given, in any order. */
  scan(prefixes: string[], start?: Key): Promise<Page>;
}
