import pMap from "p-map";
import type * as z from "zod";
import { type Clock, systemClock } from "#core/clock";
import { DamageError } from "#core/errors";
import { backoff } from "#core/time";
import { type Item, type Key, LIMITS, type Page, type Query, type Table, type Write } from "./table.ts";

/** The format number on every stored item. Raise it only with a migration from every released format. */
export const FORMAT = 1;

const MAX_BATCH_ROUNDS = 8;
const MAX_PAGE = 250;

export interface Range extends Omit<Query, "limit" | "start"> {
  pageSize?: number;
  /** Yields what the index holds, without looking the items up. */
  keysOnly?: boolean;
}

/** Reads and writes any number of items, in as many requests to the table as that takes. */
export class Items {
  /** For the pauses between tries. */
  readonly clock: Clock;
  readonly #table: Table;

  constructor(table: Table, clock: Clock = systemClock) {
    this.clock = clock;
    this.#table = table;
  }

  get(key: Key): Promise<Item | undefined> {
    return this.#table.get(key);
  }

  /** Returns the items in the order of `keys`, leaving out any that do not exist. */
  async getMany(keys: Key[]): Promise<Item[]> {
    const nameOf = ({ pk, sk }: Key): string => JSON.stringify([pk, sk]);
    const wanted = new Map(keys.map(({ pk, sk }) => [nameOf({ pk, sk }), { pk, sk }]));
    const found = new Map<string, Item>();
    await inBatches(this.clock, wanted.values(), LIMITS.readBatch, async (batch) => {
      const { items, skipped } = await this.#table.getBatch(batch);
      for (const item of items) found.set(nameOf(item), item);
      return skipped;
    });
    return [...wanted.keys()].flatMap((name) => found.get(name) ?? []);
  }

  async put(item: Item): Promise<void> {
    await this.#table.put(stamped(item));
  }

  /** Writes a new item. Returns false, and writes nothing, if its key is taken. */
  create(item: Item): Promise<boolean> {
    return this.#table.put(stamped(item), "absent");
  }

  /** Writes the item over its previous revision. Returns false if someone else has written it since. */
  replace(item: Item & { revision: number }): Promise<boolean> {
    if (item.revision === 1) return this.create(item);
    return this.#table.put(stamped(item), { revision: item.revision - 1 });
  }

  /** With `revision`, returns false if someone else has written the item since. Only retention may do this. */
  remove({ pk, sk }: Key, revision?: number): Promise<boolean> {
    return this.#table.remove({ pk, sk }, revision);
  }

  /** Puts and deletes items in batches. This is not atomic: after a failure, some writes may have been made. */
  writeMany(puts: Item[], deletes: Key[] = []): Promise<void> {
    return inBatches(this.clock, writesOf(puts, deletes), LIMITS.writeBatch, (batch) =>
      this.#table.writeBatch(batch),
    );
  }

  /** Removes every item of a partition. */
  async clear(partition: string): Promise<void> {
    await this.writeMany([], await Array.fromAsync(this.read({ partition }), ({ pk, sk }) => ({ pk, sk })));
  }

  /** Runs one query. Pass its `more` as `start` for the next page. */
  async page({ index, partition, from, to, descending, pageSize = 100 }: Range, start?: Item): Promise<Page> {
    if (from !== undefined && to !== undefined && from > to) return { items: [], more: undefined };
    const limit = Math.min(pageSize, MAX_PAGE);
    return this.#table.query({ index, partition, from, to, descending, limit, start });
  }

  /**
   * Yields the items in a range, reading lazily in pages that grow from `pageSize`. Keys from an index are
   * looked up in the table, so the items are whole and current.
   */
  async *read(range: Range): AsyncGenerator<Item> {
    let { pageSize = 100 } = range;
    let start: Item | undefined;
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
      const { items, more } = await this.#table.scan(prefixes, from);
      yield { start: from, items };
      from = more;
    } while (from);
  }

  async first(range: Range): Promise<Item | undefined> {
    for await (const item of this.read({ ...range, pageSize: 1 })) return item;
    return undefined;
  }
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

function stamped(item: Item): Item {
  return { ...item, format: FORMAT };
}

/** Sends the requests in batches of `size`. `send` returns those that the table skipped, which are sent again. */
async function inBatches<T>(
  { sleep }: Clock,
  requests: Iterable<T>,
  size: number,
  send: (batch: T[]) => Promise<T[]>,
): Promise<void> {
  const untilDone = async (batch: T[]): Promise<void> => {
    let left = batch;
    for (let round = 0; left.length > 0; round++) {
      if (round === MAX_BATCH_ROUNDS)
        throw new Error(`The table left ${left.length} items of a batch unprocessed`);
      if (round > 0) await sleep(Math.random() * backoff(round, 50, 2000));
      left = await send(left);
    }
  };
  await pMap(chunks(requests, size), untilDone, { concurrency: 4 });
}

/** Copies each item only when its batch is due, so that thousands of items are not in memory twice. */
function* writesOf(puts: Item[], deletes: Key[]): Generator<Write> {
  for (const item of puts) yield { put: stamped(item) };
  for (const { pk, sk } of deletes) yield { remove: { pk, sk } };
}

function* chunks<T>(items: Iterable<T>, size: number): Generator<T[]> {
  const chunk: T[] = [];
  for (const item of items) {
    chunk.push(item);
    if (chunk.length === size) yield chunk.splice(0);
  }
  if (chunk.length > 0) yield chunk;
}
