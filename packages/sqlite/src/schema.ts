import type { DatabaseSync } from "node:sqlite";
import { InputError } from "#core/errors";
import { damage } from "./errors.ts";
import { checksumOf } from "./rows.ts";

/** The layout of the file. Raise it only with a migration from every released one. */
const LAYOUT = 1;
/** "aclw" in ASCII. It tells our files from other SQLite databases. */
const APPLICATION_ID = 0x61636c77;

export const SCHEMA = `
  CREATE TABLE items (
    pk TEXT NOT NULL, sk TEXT NOT NULL,
    listKey TEXT, listSort TEXT, dueKey TEXT, dueAt REAL,
    revision INTEGER, checksum INTEGER NOT NULL, body TEXT NOT NULL, content BLOB,
    PRIMARY KEY (pk, sk)
  ) STRICT;
  CREATE INDEX list ON items (listKey, listSort, pk, sk) WHERE listKey IS NOT NULL AND listSort IS NOT NULL;
  CREATE INDEX due ON items (dueKey, dueAt, pk, sk) WHERE dueKey IS NOT NULL AND dueAt IS NOT NULL;
  CREATE TABLE messages (
    id INTEGER PRIMARY KEY, queue TEXT NOT NULL, groupId TEXT NOT NULL, body TEXT NOT NULL, sentAt INTEGER NOT NULL
  ) STRICT;
  CREATE TABLE commits (count INTEGER NOT NULL) STRICT;
  INSERT INTO commits VALUES (0);
  CREATE TABLE probe (filler BLOB) STRICT;
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${LAYOUT};
`;

/** Reads the whole file, and throws unless it is ours and sound. */
export function checkFile(sqlite: DatabaseSync): void {
  const ask = (sql: string): unknown => Object.values(sqlite.prepare(sql).get() ?? {})[0];
  if (ask("PRAGMA application_id") !== APPLICATION_ID) throw damage("it is not one that aclwatch made");
  const layout = ask("PRAGMA user_version");
  if (layout !== LAYOUT)
    throw new InputError(
      `The database has layout ${layout}, and this release reads ${LAYOUT}. Upgrade aclwatch.`,
    );
  const verdict = String(ask("PRAGMA integrity_check(1)"));
  if (verdict !== "ok") throw damage(`SQLite's check says "${verdict.split("\n").at(-1)}"`);
  // That check covers the file's structure, but not the bytes of a value.
  sqlite.function("checksumOf", (body, content) => checksumOf(body as string, content as Uint8Array | null));
  // Node keeps each call's arguments until the query gives a row, so it gives every thousandth too.
  const rows = sqlite.prepare(
    "SELECT pk, checksum != checksumOf(body, content) AS isAltered FROM items WHERE isAltered OR rowid % 1000 = 0",
  );
  for (const { isAltered, pk } of rows.iterate())
    if (isAltered) throw damage(`the item ${pk} is not what was written`);
}
