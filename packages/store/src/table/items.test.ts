import { expect, test } from "vitest";
import { testClock } from "#test/clock";
import { startEngine } from "#test/engines";
import { watched } from "#test/seam";
import { Items } from "./items.ts";

test("a large write encodes only the batches under way, and loses no item between them", async () => {
  const faults = [];
  const table = new Items(watched(await startEngine(), { calls: [], faults }).table, testClock());
  let encoded = 0;
  const items = Array.from({ length: 260 }, (_, index) => ({
    pk: "many",
    sk: String(index),
    get order() {
      return ++encoded;
    },
  }));
  const atFirstRequest = Promise.withResolvers();
  faults.push({ action: "writeBatch", before: () => atFirstRequest.resolve(encoded) });

  await table.writeMany(items);
  expect(await atFirstRequest.promise).toBeLessThanOrEqual(4 * 25);
  expect(await table.getMany(items)).toHaveLength(260);
});
