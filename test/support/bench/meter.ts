import { TABLE } from "#store/resources";

// DynamoDB's and SQS's billing rules, applied to the calls that the proxy recorded.

function sizeOfValue(value) {
  const [[type, content]] = Object.entries(value);
  if (type === "M") return 3 + Object.keys(content).length + sizeOf(content);
  if (type === "L") return content.reduce((sum, item) => sum + 1 + sizeOfValue(item), 3);
  return (
    {
      S: () => Buffer.byteLength(content),
      N: () => Math.ceil(content.length / 2) + 1,
      B: () => content.length * 0.75,
    }[type]?.() ?? 1
  );
}

const sizeOf = (item) =>
  Object.entries(item).reduce((sum, [name, value]) => sum + name.length + sizeOfValue(value), 0);
const units = (bytes, each) => Math.max(1, Math.ceil(bytes / each));

export class Meter {
  #calls;
  #items = new Map();

  constructor(calls) {
    this.#calls = calls;
  }

  /** Returns the usage since `read` was last called. */
  read() {
    const used = { reads: 0, writes: 0, sends: 0, rows: 0, stored: 0 };
    for (const { action, input, output } of this.#calls.splice(0)) {
      const reply = action.includes("Message") ? {} : JSON.parse(output);
      const found = reply.Items ?? reply.Responses?.aclwatch ?? (reply.Item ? [reply.Item] : []);
      used.rows += found.length;
      if (action.startsWith("SendMessage")) used.sends++;
      if (action === "GetItem" || action === "Query")
        used.reads +=
          units(
            found.reduce((sum, item) => sum + sizeOf(item), 0),
            4096,
          ) / (input.IndexName ? 2 : 1);
      if (action === "BatchGetItem")
        used.reads += found.reduce(
          (sum, item) => sum + units(sizeOf(item), 4096),
          input.RequestItems.aclwatch.Keys.length - found.length,
        );
      if (action === "PutItem" && reply.__type) used.writes += units(sizeOf(input.Item), 1024);
      else if (action === "PutItem") this.#write(used, input.Item, input.Item);
      for (const { PutRequest, DeleteRequest } of action === "BatchWriteItem"
        ? input.RequestItems.aclwatch
        : []) {
        this.#write(used, PutRequest?.Item ?? DeleteRequest.Key, PutRequest?.Item ?? {});
      }
    }
    return used;
  }

  /**
   * Adds one write to `used`. An index is charged for each entry that is removed or added, and each item and
   * entry has 100 bytes of overhead.
   */
  #write(used, { pk, sk }, item) {
    const key = JSON.stringify([pk, sk]);
    const old = this.#items.get(key) ?? {};
    this.#items.set(key, item);
    used.writes += units(Math.max(sizeOf(item), sizeOf(old)), 1024);
    used.stored += sizeOf(item) - sizeOf(old) + (old.pk ? 0 : 100);
    for (const { hashKey, rangeKey } of Object.values(TABLE.globalIndexes)) {
      const [before, after] = [old, item].map((each) =>
        each[hashKey] ? JSON.stringify([each[hashKey], each[rangeKey]]) : undefined,
      );
      if (before !== after) used.writes += Number(Boolean(before)) + Number(Boolean(after));
      used.stored +=
        (Number(Boolean(after)) - Number(Boolean(before))) *
        (key.length + (after ?? before ?? "").length + 100);
    }
  }
}
