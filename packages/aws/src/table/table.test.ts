import { expect, test } from "vitest";
import { awsProxy } from "#test/aws-proxy";
import { dynamo } from "#test/servers";
import { provisionTable } from "../provision.ts";
import { Table } from "./table.ts";

test("a large write encodes only the batches under way, and loses no item between them", async () => {
  const { access, faults } = await awsProxy((await dynamo()).access);
  await provisionTable("test", access);
  const table = new Table("test", access);
  let encoded = 0;
  const items = Array.from({ length: 260 }, (_, index) => ({
    pk: "many",
    sk: String(index),
    get order() {
      return ++encoded;
    },
  }));
  const atFirstRequest = Promise.withResolvers();
  faults.push({ action: "BatchWriteItem", before: () => atFirstRequest.resolve(encoded) });

  await table.writeMany(items);
  expect(await atFirstRequest.promise).toBeLessThanOrEqual(4 * 25);
  expect(await table.getMany(items)).toHaveLength(260);
});
