import { STATUS_CODES } from "node:http";
import { HTTPException } from "hono/http-exception";
import {
  ConflictError,
  DamageError,
  InputError,
  messageOf,
  NotFoundError,
  StorageError,
  SwitchedOffError,
} from "#core/errors";
import type { Log } from "#core/log";

/** An RFC 9457 problem document. */
export function problem(status: number, detail: string, headers: Record<string, string> = {}): Response {
  const body = { type: "about:blank", title: STATUS_CODES[status], status, detail };
  return Response.json(body, { status, headers: { "content-type": "application/problem+json", ...headers } });
}

/** The one place where errors become HTTP. */
export function problemFor(error: unknown, log: Log): Response {
  if (error instanceof InputError) return problem(400, error.message);
  if (error instanceof SwitchedOffError) return problem(403, error.message);
  if (error instanceof NotFoundError) return problem(404, error.message);
  if (error instanceof ConflictError) return problem(409, error.message);
  if (error instanceof StorageError) return problem(503, `That could not be stored. ${error.message}`);
  if (error instanceof HTTPException) return problem(error.status, error.message);
  log.error("A request failed", { error: messageOf(error) });
  log.count("Failures");
  return problem(
    500,
    error instanceof DamageError ? error.message : "The request failed on the server. Its log has the cause.",
  );
}
