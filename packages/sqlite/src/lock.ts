import { DatabaseSync } from "node:sqlite";
import { explained, isLocked } from "./errors.ts";

/**
 * Locks an empty file, or returns undefined if someone else has. The system frees the lock when the process
 * ends, however it ends. Node has no call for that, so this borrows SQLite's. Nothing is written to the file.
 */
export function tryLock(path: string): Disposable | undefined {
  let file: DatabaseSync | undefined;
  try {
    file = new DatabaseSync(path);
    file.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return file;
  } catch (error) {
    file?.close();
    if (isLocked(error)) return undefined;
    throw explained(error);
  }
}
