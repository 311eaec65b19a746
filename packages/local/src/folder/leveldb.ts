// Reads the table of an earlier release, which ran the DynamoDB emulator dynalite on LevelDB.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { unmarshall } from "@aws-sdk/util-dynamodb";
import { Level } from "level";
import { DamageError, messageOf } from "#core/errors";
import type { Item } from "#store/table/table";

/** dynalite's keys for the items of our table. Its index entries repeat what the items hold, and are left behind. */
const ITEMS = { gt: "item-aclwatch~", lt: "item-aclwatch\x7f" };

/** Yields every item. LevelDB rewrites the files that it opens, so they are first copied to `copy`. */
export async function* readOldTable(folder: string, copy: string): AsyncGenerator<Item> {
  const damage = (cause: string): DamageError =>
    new DamageError(`The history in ${folder} is damaged: ${cause}.`);
  // Closing the lock's file, as a copy of it would, frees our lock on it.
  cpSync(folder, copy, { recursive: true, dereference: true, filter: (path) => basename(path) !== "LOCK" });
  const files = readdirSync(copy);
  // LevelDB would open such a folder without a word, as an empty or an older history.
  if (!files.includes("CURRENT")) throw damage("its file CURRENT is missing");
  if (!files.some((name) => name.endsWith(".log")))
    throw damage("its *.log file, with the latest writes, is missing");

  // A compaction of only some of a level's files can bring a deleted item back, and large files prevent that:
  // https://github.com/google/leveldb/issues/320. The same fault misleads `get`, but not an iterator.
  await using level = new Level(copy, { createIfMissing: false, maxFileSize: 2 ** 30 });
  try {
    await level.open();
    // LevelDB skips a damaged part of its log, and says so only in the file LOG.
    const skipped = /dropping \d+ bytes.*|Ignoring error.*/.exec(readFileSync(join(copy, "LOG"), "utf8"));
    if (skipped) throw new Error(`a part of its *.log file cannot be read (${skipped[0]})`);
    for await (const value of level.values(ITEMS)) yield unmarshall(JSON.parse(value, withBytes)) as Item;
  } catch (error) {
    const cause = messageOf(error instanceof Error && error.cause ? error.cause : error).replaceAll(
      copy,
      folder,
    );
    throw /No space left/.test(cause) ? Object.assign(new Error(cause), { code: "ENOSPC" }) : damage(cause);
  }
}

function withBytes(key: string, value: unknown): unknown {
  return key === "B" && typeof value === "string" ? Buffer.from(value, "base64") : value;
}
