import type { OAuth2Client } from "google-auth-library";
import type * as z from "zod";
import { fingerprint } from "#core/digest";
import { backoff, SECOND } from "#core/time";
import type { Auth } from "./auth/auth.ts";
import { SCOPES, type Scope } from "./auth/scopes.ts";
import { classify, GoogleError } from "./errors.ts";

const ATTEMPTS = 4;
/** The longest wait before a retry. A job that must wait longer does so in its queue, which is cheaper. */
const LONGEST_WAIT = 5 * SECOND;

export interface Caller {
  reader: string | undefined;
  signal?: AbortSignal | undefined;
  /** Set if a refusal is expected, so that it is not confirmed by a second request. */
  expectsRefusal?: boolean;
}

/** Makes one request with the parameters and options that every request has. */
export type Request = (
  shared: { auth: OAuth2Client; quotaUser?: string },
  options: { signal?: AbortSignal | undefined },
) => Promise<{ data: unknown }>;

/**
 * Makes a request to Google and checks the reply against `schema`. Failures that may be temporary are retried
 * with jitter. Throws only GoogleError.
 */
export async function call<T>(
  auth: Auth,
  scope: Scope,
  caller: Caller,
  schema: z.ZodType<T>,
  request: Request,
): Promise<T> {
  const { reader, signal } = caller;
  // Without quotaUser, every delegated call counts against the service account's own limit.
  const quota = reader ? { quotaUser: fingerprint(reader) } : {};
  let hadNoEffect = true;
  for (let attempt = 1; ; attempt++) {
    if (signal?.aborted) throw new GoogleError("transient", "outOfTime", "The function ran out of time.");
    try {
      const reply = schema.safeParse(
        (await request({ auth: auth.clientFor(reader, scope), ...quota }, { signal })).data,
      );
      if (reply.success) return reply.data;
      throw new GoogleError("transient", "badReply", "Google's reply is not of the documented form.");
    } catch (thrown) {
      const error = classify(thrown);
      hadNoEffect &&= error.kind !== "transient";
      error.hadNoEffect = hadNoEffect;
      if (error.reason === "authError") auth.forget(reader, scope);
      const wait = (error.retryAfter ?? 0) + backoff(attempt, 200, LONGEST_WAIT) * (0.5 + Math.random());
      if (wait > LONGEST_WAIT || attempt >= triesFor(error, scope, caller)) throw error;
      await auth.clock.sleep(wait, signal);
    }
  }
}

function triesFor({ kind, reason }: GoogleError, scope: Scope, { expectsRefusal }: Caller): number {
  // After a timeout, the job is better off back in its queue than holding a worker.
  if (kind === "transient") return ["channelIdNotUnique", "TimeoutError"].includes(reason) ? 1 : ATTEMPTS;
  // `call` has dropped the rejected token, so the next try uses a new one.
  if (reason === "authError") return 3;
  if (kind === "no-push" || expectsRefusal) return 1;
  if (reason === "notFound") return 3;
  // Google now and then refuses a single read, of a new calendar for example. A refused write is final.
  return scope === SCOPES.writeAcls ? 1 : 2;
}
