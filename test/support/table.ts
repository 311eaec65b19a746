// Reaches past the service into a rig's table, as an operator might.
import { readFileSync } from "node:fs";
import { unmarshall } from "@aws-sdk/util-dynamodb";
import { Items } from "#store/table/items";

const DERIVED = /^(ACCESS|CHANGE|BY-DOMAIN|BY-ACTOR|MEMBERS?|RULE|GAP-START|(PAST-)?FINDING|TALLY|SUM)#/;

export async function scan({ table }) {
  return (await Array.fromAsync(new Items(table).scan([]))).flatMap(({ items }) => items);
}

export const remove = ({ table }, ...keys) => new Items(table).writeMany([], keys);

export async function deleteItems(rig, pattern) {
  await remove(rig, ...(await scan(rig)).filter(({ pk, sk }) => pattern.test(`${pk} ${sk}`)));
}

export const deleteDerived = (rig) => deleteItems(rig, DERIVED);

/** Loads a dump from test/fixtures, which has one item on each line, as DynamoDB spells it. */
export async function loadFixture({ table }, name) {
  const revive = (key, value) => (key === "B" ? Buffer.from(value, "base64") : value);
  for (const line of readFileSync(`test/fixtures/${name}.jsonl`, "utf8").trim().split("\n"))
    await table.put(unmarshall(JSON.parse(line, revive)));
}
