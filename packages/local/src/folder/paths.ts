import { join } from "node:path";

export type Paths = ReturnType<typeof pathsIn>;

export function pathsIn(folder: string) {
  return {
    folder,
    database: join(folder, "aclwatch.db"),
    /** SQLite's log, which holds the latest commits. */
    log: join(folder, "aclwatch.db-wal"),
    count: join(folder, "commit-count"),
    secret: join(folder, "webhook-secret"),
    lock: join(folder, "lock"),
    draft: join(folder, "draft"),
    /** The history in LevelDB, as earlier releases kept it. */
    oldTable: join(folder, "table"),
    oldLock: join(folder, "table", "LOCK"),
  };
}
