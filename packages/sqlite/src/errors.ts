import { DamageError, messageOf, StorageError } from "#core/errors";

/** SQLite's primary result codes: https://sqlite.org/rescode.html */
const CODES = { busy: 5, readOnly: 8, io: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 };

function resultCodeOf(error: unknown): number | undefined {
  return error instanceof Error && "errcode" in error ? Number(error.errcode) & 0xff : undefined;
}

export function isLocked(error: unknown): boolean {
  return resultCodeOf(error) === CODES.busy;
}

export function damage(cause: string): DamageError {
  return new DamageError(`The database is damaged: ${cause}.`);
}

/** Puts a failure of the file or the disk into the operator's words. Any other error is returned as it is. */
export function explained(error: unknown): unknown {
  switch (resultCodeOf(error)) {
    case CODES.corrupt:
    case CODES.notADatabase:
      return damage(messageOf(error));
    case CODES.full:
      return new StorageError("The disk that holds the data folder is full.");
    case CODES.io:
      return new StorageError("The disk that holds the data folder is full, over its quota, or failing.");
    case CODES.readOnly:
    case CODES.cannotOpen:
      return new StorageError(
        "The database cannot be written. Check the data folder's owner and permissions.",
      );
    case CODES.busy:
      return new StorageError("Another program has locked the database.");
    default:
      return error;
  }
}
