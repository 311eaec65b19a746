import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Level } from "level";
import { expect, test } from "vitest";
import { folderWith } from "#test/cli";
import { readOldTable } from "./leveldb.ts";

const KEY = "item-aclwatch~1";
const itemWith = (value) => JSON.stringify({ pk: { S: "FINDING" }, sk: { S: "1" }, value: { S: value } });

/**
 * Leaves an item's old entry in a newer file than its last one, as LevelDB did while dynalite held a snapshot:
 * https://github.com/google/leveldb/issues/320. Returns what LevelDB's own `get` then finds.
 */
async function splitAcrossFiles(folder, last) {
  await using level = new Level(folder);
  await level.open();
  // A flush lands just above the first level that it overlaps, so these go to levels 2, 2 and 1. The file
  // of "y" keeps LevelDB from compacting the two files together, which it does when that costs nothing.
  for (const key of ["a", "y", "a"]) {
    await level.put(key, "");
    await level.compactRange("z", "z");
  }
  await level.put(KEY, itemWith("old"));
  await using _held = level.snapshot();
  // Together, these just fill a file of 2 MiB.
  for (let count = 0; count < 6; count++) {
    await level.put(KEY, itemWith(randomBytes(290_000).toString("base64")));
  }
  await (last ? level.put(KEY, itemWith(last)) : level.del(KEY));
  for (const key of ["a", "z"]) await level.put(key, "");
  await level.compactRange("z", "z");
  await level.compactRange("a", "a");
  return await level.get(KEY);
}

test.each([["new"], [undefined]])(
  "an item whose last state is %s is read so, though LevelDB's get finds an older",
  async (last) => {
    const folder = folderWith();
    expect(await splitAcrossFiles(folder, last)).toBe(itemWith("old"));
    const items = await Array.fromAsync(readOldTable(folder, join(folderWith(), "copy")));
    expect(items.map(({ value }) => value)).toEqual(last ? [last] : []);
  },
);
