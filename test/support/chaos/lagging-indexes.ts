import { TABLE } from "#store/resources";

const nameOf = ({ pk, sk }) => `${pk} ${sk}`;
const compare = (a, b) => (a < b ? -1 : Number(a > b));

/**
 * Wraps the table so that its indexes learn of each write only `lag()` milliseconds later, as DynamoDB's do. One item's
 * writes keep their order. Queries of an index are answered here, and all else by the table.
 */
export function withLaggingIndexes(table, now, lag) {
  /** For each item: the keys that the indexes know, and the later ones that they do not know yet. */
  const items = new Map();
  const note = (key, item) => {
    const { listKey, listSort, dueKey, dueAt } = item ?? {};
    const entry = items.get(nameOf(key)) ?? { later: [] };
    if (!listKey && !dueKey && !items.has(nameOf(key))) return;
    entry.later.push({
      at: now() + lag(),
      keys: { pk: key.pk, sk: key.sk, listKey, listSort, dueKey, dueAt },
    });
    items.set(nameOf(key), entry);
  };
  const query = ({ descending, from, index, limit, partition, start, to }) => {
    const { hashKey, rangeKey } = TABLE.globalIndexes[index];
    const order = (a, b) =>
      (compare(a[rangeKey], b[rangeKey]) || compare(nameOf(a), nameOf(b))) * (descending ? -1 : 1);
    const found = [];
    for (const entry of items.values()) {
      while (entry.later[0]?.at <= now()) entry.keys = entry.later.shift().keys;
      const { pk, sk, [hashKey]: hash, [rangeKey]: range } = entry.keys ?? {};
      const key = { pk, sk, [hashKey]: hash, [rangeKey]: range };
      if (range === undefined || hash !== partition || range < from || range > to) continue;
      if (!start || order(key, start) > 0) found.push(key);
    }
    const page = found.sort(order).slice(0, limit);
    return { items: page, more: page[limit - 1] };
  };

  return {
    get: (key) => table.get(key),
    getBatch: (keys) => table.getBatch(keys),
    scan: (prefixes, start) => table.scan(prefixes, start),
    query: async (asked) => (asked.index ? query(asked) : table.query(asked)),
    async put(item, condition) {
      const isWritten = await table.put(item, condition);
      if (isWritten) note(item, item);
      return isWritten;
    },
    async remove(key, revision) {
      const isRemoved = await table.remove(key, revision);
      if (isRemoved) note(key, undefined);
      return isRemoved;
    },
    async writeBatch(writes) {
      const skipped = await table.writeBatch(writes);
      for (const { put, remove } of writes) note(put ?? remove, put);
      return skipped;
    },
  };
}
