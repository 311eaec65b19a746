// Why a data folder is not opened, and the way back.
import { existsSync, statSync } from "node:fs";
import { codeOf, DamageError, InputError, StorageError } from "#core/errors";
import { plural } from "#core/text";
import { Database } from "#sqlite/database";
import { readCount } from "./commit-count.ts";
import type { Paths } from "./paths.ts";

const WAY_BACK =
  "Restore the whole folder from a copy, or load your latest archive into a new folder with `aclwatch archive load FILE --data NEW`.";

export function hasHadDatabase({ count, database, log }: Paths): boolean {
  return [database, log, count].some((path) => existsSync(path));
}

/** The secret is written last, so a folder that has it and no history has lost that. */
export function refuseLostHistory(paths: Paths): void {
  if (!existsSync(paths.secret) || hasHadDatabase(paths) || existsSync(paths.oldTable)) return;
  throw new InputError(
    `${paths.folder} has been used before, but its history is gone. ${WAY_BACK} To begin a new history there, delete ${paths.secret}.`,
  );
}

/** Throws unless the database is there, sound, and has every commit that the folder has counted. */
export async function checkedSnapshot(paths: Paths): Promise<Database> {
  // A server may be committing, so the count is read first.
  const counted = readCount(paths.count);
  // SQLite would take either for a new database, and delete its log.
  if (!existsSync(paths.database)) throw new DamageError(`The database ${paths.database} is missing.`);
  if (statSync(paths.database).size === 0) throw new DamageError(`The database ${paths.database} is empty.`);
  const snapshot = Database.snapshot(paths.database);
  const loss = describeLoss(paths, snapshot.commits, counted);
  if (!loss) return snapshot;
  await snapshot.close();
  throw new InputError(
    `${loss} Nothing was changed. ${WAY_BACK} To go on with the history as it is, run: echo 0 > ${paths.count}`,
  );
}

function describeLoss(paths: Paths, commits: number, counted: number | undefined): string | undefined {
  if (counted === undefined ? commits > 0 : Number.isNaN(counted))
    return `${paths.count} is missing or damaged, so there is no telling whether the database has all its history.`;
  if (counted === undefined || commits >= counted) return undefined;
  return `The database has lost its last ${plural(counted - commits, "write")}: ${paths.log} is missing or damaged, or the files were copied at different moments.`;
}

export function explainFailure(error: unknown, folder: string): unknown {
  if (error instanceof DamageError)
    return new InputError(`Cannot open ${folder}. ${error.message} Nothing was changed. ${WAY_BACK}`);
  if (error instanceof StorageError) return new InputError(`Cannot use ${folder}. ${error.message}`);
  const code = codeOf(error);
  if (code === "ENOSPC" || code === "EDQUOT")
    return new InputError(`Cannot use ${folder}. Its disk is full.`);
  return code?.match(/^E[A-Z]+$/)
    ? new InputError(`Cannot use ${folder} as the data folder (${code}).`)
    : error;
}
