import { bucketOf } from "#core/digest";
import type { Items, Range } from "./items.ts";
import type { Item } from "./table.ts";

/**
 * Part of the stored format, so a change needs a migration. Each shard is a DynamoDB partition, which takes
 * 1,000 writes a second.
 */
const SHARDS = 4;

export function shardOf(prefix: string, key: string): string {
  return `${prefix}#${bucketOf(key, SHARDS)}`;
}

/** Reads every shard of `range.partition` as one sequence, in the order of `field`. */
export function readShards(items: Items, range: Range, field: string): AsyncGenerator<Item> {
  const pageSize = Math.ceil((range.pageSize ?? 100) / SHARDS) + 1;
  const shards = Array.from({ length: SHARDS }, (_, shard) =>
    items.read({ ...range, pageSize, partition: `${range.partition}#${shard}` }),
  );
  return mergeSorted(shards, (item) => item[field] as string | number, range.descending);
}

export async function* mergeSorted<T>(
  sources: AsyncIterator<T, void>[],
  positionOf: (item: T) => string | number,
  descending = false,
): AsyncGenerator<T> {
  const heads: { source: AsyncIterator<T, void>; item: T }[] = [];
  const advance = async (source: AsyncIterator<T, void>): Promise<void> => {
    const next = await source.next();
    if (!next.done) heads.push({ source, item: next.value });
  };
  await Promise.all(sources.map(advance));
  while (heads.length > 0) {
    const head = heads.reduce((a, b) => (positionOf(b.item) < positionOf(a.item) !== descending ? b : a));
    heads.splice(heads.indexOf(head), 1);
    yield head.item;
    await advance(head.source);
  }
}
