/** A request was turned down, for a reason that its caller can be told. */
export class RequestError extends Error {}

/** The caller asked for something wrong, and the message says what to fix: exit 2, or HTTP 400. */
export class InputError extends RequestError {
  override name = "InputError";
}

/** What the caller asked for does not exist: HTTP 404. */
export class NotFoundError extends RequestError {
  override name = "NotFoundError";
}

/** What the caller asked for cannot be done in the present state: HTTP 409. */
export class ConflictError extends RequestError {
  override name = "ConflictError";
}

/** The config does not allow the write: HTTP 403. */
export class SwitchedOffError extends RequestError {
  override name = "SwitchedOffError";
}

/** The stored history is not what was written. The message is safe to show. */
export class DamageError extends Error {
  override name = "DamageError";
}

/** Nothing can be stored for now, as on a full disk: HTTP 503. The message is safe to show. */
export class StorageError extends Error {
  override name = "StorageError";
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join("; ");
  return error.message || ("code" in error ? String(error.code) : error.name);
}

/** The system's code, such as `ECONNREFUSED`, from wherever in the chain of causes it sits. */
export function codeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return codeOf(error.cause) ?? ("code" in error && typeof error.code === "string" ? error.code : undefined);
}
