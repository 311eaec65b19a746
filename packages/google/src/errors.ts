import * as z from "zod";
import { codeOf } from "#core/errors";
import { proxyProblem } from "#core/proxy";
import { parseJson, printable, truncate } from "#core/text";
import { parseRetryAfter } from "#core/time";

export type FailureKind =
  /** Says nothing about access: try again. */
  | "transient"
  /** Google said no. Its wording does not tell whose fault that is: see `culprit.ts`. */
  | "denied"
  /** The calendar cannot be watched, though it may be read. */
  | "no-push";

/** A failed call to Google. It has no `cause`, as the library's errors hold the request and its access token. */
export class GoogleError extends Error {
  override name = "GoogleError";
  readonly kind: FailureKind;
  readonly reason: string;
  readonly status: number | undefined;
  readonly retryAfter: number | undefined;
  /** Set if Google has refused every try outright, so that a write is known to have had no effect. */
  hadNoEffect = false;

  constructor(
    kind: FailureKind,
    reason: string,
    detail: string,
    reply?: { status: number; retryAfter?: number | undefined },
  ) {
    super(`${reason}: ${detail}`);
    this.kind = kind;
    this.reason = reason;
    this.status = reply?.status;
    this.retryAfter = reply?.retryAfter;
  }
}

/**
 * Classifies a failure. The reason counts before a 4xx status, as a 403 is as often a rate limit as a
 * refusal.
 */
function kindOf(reason: string, status: number, isLaterPage: boolean): FailureKind {
  if (status === 429 || status >= 500 || TRANSIENT_REASONS.test(reason)) return "transient";
  if (reason === "pushNotSupportedForRequestedResource") return "no-push";
  // After the first page, `invalid` means a stale page token, so a new listing may work. Otherwise it is final.
  if (reason === "invalid" && isLaterPage) return "transient";
  return [400, 401, 403, 404, 410, 412].includes(status) ? "denied" : "transient";
}

/** Matches the reasons that Google gives for temporary failures. */
const TRANSIENT_REASONS = /limit|quota|exhausted|internal_failure|temporarily|channelIdNotUnique/i;

/** Advice for the reasons that have only one meaning. Most of the token endpoint's have several, so get none. */
const FIXES: Record<string, string> = {
  notFound: "The calendar does not exist, or the account that reads it has no access.",
  requiredAccessLevel: "Reading an ACL takes the writer role, and changing one the owner role.",
  notACalendarUser: "The user is suspended, or has Calendar turned off.",
  accessNotConfigured:
    "Enable the Google Calendar API, and with google.admin the Admin SDK API, in the Cloud project.",
  insufficientPermissions: "The credentials lack a scope.",
  invalid_client: "The client was deleted or its secret is wrong.",
};

const replySchema = z.object({ status: z.int(), data: z.unknown(), headers: z.custom<Headers>().optional() });
const tokenErrorSchema = z.object({ error: z.string(), error_description: z.string().default("") });
const apiErrorSchema = z.object({
  error: z.object({
    message: z.string().default(""),
    status: z.string().optional(),
    errors: z.array(z.object({ reason: z.string() })).default([]),
  }),
});

const laterPageSchema = z.object({ config: z.object({ url: z.coerce.string().includes("pageToken=") }) });

export function classify(error: unknown): GoogleError {
  if (error instanceof GoogleError) return error;
  const reply = z.object({ response: replySchema }).safeParse(error).data?.response;
  if (!reply) {
    const why = proxyProblem(error, process.env) ?? "Google did not answer";
    return new GoogleError("transient", codeOf(error) ?? "noReply", `${why}.`);
  }

  const { status } = reply;
  const body = readBody(typeof reply.data === "string" ? parseJson(reply.data) : reply.data);
  const reason = body?.reason ?? `http${status}`;
  // A body that is not one of Google's errors, such as a gateway's HTML page, says nothing about access.
  const kind = body ? kindOf(reason, status, laterPageSchema.safeParse(error).success) : "transient";
  const said = `Google answered ${status}${body?.message ? `, "${truncate(printable(body.message), 300)}"` : ""}.`;
  const retryAfter = parseRetryAfter(reply.headers?.get("retry-after"), Date.now());
  return new GoogleError(kind, reason, [said, FIXES[reason]].join(" ").trim(), { status, retryAfter });
}

/** The token endpoint and the APIs each have their own form of error. */
function readBody(body: unknown): { reason: string | undefined; message: string } | undefined {
  const token = tokenErrorSchema.safeParse(body).data;
  if (token) return { reason: token.error, message: token.error_description };
  const api = apiErrorSchema.safeParse(body).data?.error;
  return api && { reason: api.errors[0]?.reason ?? api.status, message: api.message };
}

/** For `.catch`: returns a GoogleError as a value, and rethrows any other error. */
export function asFailure(error: unknown): GoogleError {
  if (error instanceof GoogleError) return error;
  throw error;
}

/**
 * Returns Google's refusal of the request, or undefined if it works. A transient failure is thrown, as it
 * says nothing about access.
 */
export async function refusalOf(request: Promise<unknown>): Promise<GoogleError | undefined> {
  const failure = await request.then(() => undefined, asFailure);
  if (failure?.kind === "transient") throw failure;
  return failure;
}

/** Returns the reply, or undefined if Google refuses the request. A transient failure is thrown. */
export async function unlessRefused<Reply>(request: Promise<Reply>): Promise<Reply | undefined> {
  return (await refusalOf(request)) ? undefined : request;
}
