// A small file beside the database says how many commits that has had. SQLite opens a database whose log is lost
// or damaged without complaint, as it was some commits ago. Only this count shows that.
import { closeSync, existsSync, openSync, readFileSync, writeSync } from "node:fs";
import type { Database } from "#sqlite/database";
import { writeDurably } from "./durable.ts";

/** Undefined if there is no such file, and NaN if it holds no count. */
export function readCount(path: string): number | undefined {
  if (!existsSync(path)) return undefined;
  return Number(/^\d+$/.exec(readFileSync(path, "utf8").trim())?.[0]);
}

/** Writes the count after each commit. So it may lag behind the database after a power cut, but never leads it. */
export function keepCount(path: string, database: Database): void {
  // With a fixed width, each count is written in place, which needs no room on the disk.
  const lineOf = (count: number): string => `${String(count).padStart(16, "0")}\n`;
  const first = lineOf(database.commits);
  if (!existsSync(path) || readFileSync(path).length !== first.length) writeDurably(path, first);
  const file = openSync(path, "r+");
  database.on("commit", (count) => {
    try {
      writeSync(file, lineOf(count), 0);
    } catch {
      // The commit itself is safe, and the count may lag.
    }
  });
  database.on("close", () => closeSync(file));
}
