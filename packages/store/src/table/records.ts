import type { Layout } from "#core/records/layout";
import { type Items, open } from "./items.ts";
import { mergeSorted, readShards, shardOf } from "./shards.ts";
import type { Item, Key } from "./table.ts";

const MAX_CONFLICTS = 20;

/** Called with the error when a record cannot be parsed. The read then goes on, where it would have thrown. */
type Skip = (error: unknown) => void;

interface ListOptions {
  /** Which list, if the layout has several. */
  list?: string;
  from?: string | undefined;
  to?: string | undefined;
  pageSize?: number;
  skip?: Skip | undefined;
}

/**
 * Stores small records of one kind under optimistic locking, because several functions update them. The
 * schedule can ask which of them are due.
 */
export class Records<T extends { id: string; revision: number }> {
  readonly #items: Items;
  readonly #layout: Layout<T>;

  constructor(items: Items, layout: Layout<T>) {
    this.#items = items;
    this.#layout = layout;
  }

  async get(id: string): Promise<T | undefined> {
    const item = await this.#items.get(this.#keyOf(id));
    return item && open(this.#layout.schema, item);
  }

  /** Saves a new record and returns it. If its id is taken, returns the stored record instead. */
  create(record: T): Promise<T> {
    return this.update(record, (current) => (current === record ? { ...record } : current));
  }

  /**
   * Saves and returns `change(known)`. If `known` is stale, `change` is called again with the stored record,
   * so it must decide from its argument alone. If it returns its argument, nothing is written.
   */
  async update(known: T, change: (current: T) => T): Promise<T> {
    let current = known;
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const changed = change(current);
      if (changed === current) return current;
      const next = { ...changed, revision: current.revision + 1 };
      if (await this.#items.replace(this.#itemOf(next))) return next;
      await this.#items.clock.sleep(Math.random() * 5 * conflicts);
      current = (await this.get(known.id)) ?? { ...current, revision: 0 };
    }
    throw new Error(`Gave up on saving ${known.id} after ${MAX_CONFLICTS} conflicting writes`);
  }

  /** Like `update`, but writes nothing and returns undefined if the stored record shows that another writer was faster. */
  async updateUnless(
    known: T,
    isOvertaken: (current: T) => boolean,
    change: (current: T) => T,
  ): Promise<T | undefined> {
    let overtaken = false;
    const saved = await this.update(known, (current) => {
      overtaken = isOvertaken(current);
      return overtaken ? current : change(current);
    });
    return overtaken ? undefined : saved;
  }

  /** Like `update`, but a record that has been removed meanwhile stays removed. */
  async amend(id: string, change: (current: T) => T): Promise<void> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const current = await this.get(id);
      const changed = current && change(current);
      if (!changed || changed === current) return;
      if (await this.#items.replace(this.#itemOf({ ...changed, revision: changed.revision + 1 }))) return;
    }
    throw new Error(`Gave up on saving ${id} after ${MAX_CONFLICTS} conflicting writes`);
  }

  /** With `revision`, returns false and removes nothing if the record has changed since. */
  remove({ id, revision }: { id: string; revision?: number }): Promise<boolean> {
    return this.#items.remove(this.#keyOf(id), revision);
  }

  /** Writes records in batches and without locking, so only for those that nothing else is writing. */
  putMany(records: T[]): Promise<void> {
    return this.#items.writeMany(records.map((record) => this.#itemOf(record)));
  }

  /** Returns the records with these ids, leaving out any that do not exist. */
  async getMany(ids: string[], skip?: Skip): Promise<T[]> {
    const items = await this.#items.getMany(ids.map((id) => this.#keyOf(id)));
    return Array.fromAsync(this.#openAll(items, skip));
  }

  /** Returns all the records in the partition to which the layout's `keyOf` assigns this id. */
  beside(id: string): Promise<T[]> {
    return Array.fromAsync(this.#openAll(this.#items.read({ partition: this.#keyOf(id).pk }), undefined));
  }

  positionOf(record: T): string | undefined {
    return this.#layout.positionOf?.(record);
  }

  /** Yields the records in the layout's order, from position `from` to position `to`, both included. */
  list({ list, from, to, pageSize, skip }: ListOptions = {}): AsyncGenerator<T> {
    const { prefix, descending } = this.#layout;
    const bounds = descending ? { from: to, to: from } : { from, to };
    const range = {
      index: "list",
      partition: list ?? `${prefix}S`,
      ...bounds,
      descending,
      pageSize,
    } as const;
    return this.#openAll(readShards(this.#items, range, "listSort"), skip);
  }

  /** Yields the positions in the list, from `from` on. That costs far less than reading the records. */
  async *positions(from: string | undefined, pageSize: number): AsyncGenerator<string> {
    const range = {
      index: "list",
      partition: `${this.#layout.prefix}S`,
      from,
      pageSize,
      keysOnly: true,
    } as const;
    for await (const { listSort } of readShards(this.#items, range, "listSort")) yield String(listSort);
  }

  /** Yields all the records, also those that are in no list, by reading the whole table a slice at a time. */
  async *scan(start?: Key): AsyncGenerator<{ start: Key | undefined; records: T[] }> {
    for await (const slice of this.#items.scan([`${this.#layout.prefix}#`], start))
      yield { start: slice.start, records: slice.items.map((item) => open(this.#layout.schema, item)) };
  }

  /** Yields the records that are due by `now`, the longest overdue first. */
  async *due(now: number, skip?: Skip): AsyncGenerator<T> {
    const partitions = (this.#layout.isFlagged ? [false, true] : [false]).map((isFlagged) =>
      readShards(this.#items, { index: "due", partition: this.#duePartition(isFlagged), to: now }, "dueAt"),
    );
    const items = mergeSorted(partitions, ({ dueAt }) => Number(dueAt));
    for await (const record of this.#openAll(items, skip)) {
      // The index may be out of date, so check that the record itself is still due.
      if ((this.#layout.dueAt?.(record) ?? Number.POSITIVE_INFINITY) <= now) yield record;
    }
  }

  /** Yields the records that the layout flags, due or not. */
  async *flagged(pageSize: number): AsyncGenerator<T> {
    const range = { index: "due", partition: this.#duePartition(true), pageSize } as const;
    for await (const record of this.#openAll(readShards(this.#items, range, "dueAt"), undefined))
      if (this.#layout.isFlagged?.(record)) yield record;
  }

  #duePartition(isFlagged: boolean | undefined): string {
    return isFlagged ? `FLAGGED-${this.#layout.prefix}` : this.#layout.prefix;
  }

  async *#openAll(items: AsyncIterable<Item> | Item[], skip: Skip | undefined): AsyncGenerator<T> {
    for await (const item of items) {
      try {
        yield open(this.#layout.schema, item);
      } catch (error) {
        if (!skip) throw error;
        skip(error);
      }
    }
  }

  #keyOf(id: string): Key {
    const { keyOf, prefix } = this.#layout;
    return keyOf?.(id) ?? { pk: `${prefix}#${id}`, sk: prefix };
  }

  #itemOf(record: T): Item & T {
    const listSort = this.positionOf(record);
    const list = this.#layout.listOf?.(record) ?? `${this.#layout.prefix}S`;
    const listKeys = listSort && { listKey: shardOf(list, record.id), listSort };
    const dueAt = this.#layout.dueAt?.(record);
    const dueKey = shardOf(this.#duePartition(this.#layout.isFlagged?.(record)), record.id);
    const dueKeys = dueAt === undefined ? {} : { dueKey, dueAt };
    return { ...record, ...this.#keyOf(record.id), ...listKeys, ...dueKeys };
  }
}
