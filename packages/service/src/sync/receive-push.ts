import { SELFTEST_PREFIX, verifyToken } from "#core/channels/token";
import { messageOf } from "#core/errors";
import type { Log } from "#core/log";
import type { RateLimit } from "#core/rate-limit";
import type { JobQueues } from "#store/queues/job-queues";

interface PushDependencies {
  queues: JobQueues;
  secrets: string[];
  log: Log;
  /** Anyone can send a forged push, and must not fill the log with them. */
  loggedRefusals: RateLimit;
  now(): number;
}

export interface PushReply {
  status: number;
  detail: string;
}

const STATES = ["sync", "exists", "not_exists"];

/**
 * Checks a push's token and queues a job to list the calendar. It reads no stored data, so it accepts a push
 * that arrives before `acl.watch` has answered, and a forged push costs only one HMAC.
 */
export async function receivePush(
  { queues, secrets, log, loggedRefusals, now }: PushDependencies,
  headers: Record<string, string | undefined>,
  correlationId: string,
): Promise<PushReply> {
  const {
    "x-goog-channel-id": id,
    "x-goog-channel-token": token,
    "x-goog-resource-state": state = "",
  } = headers;
  if (!id || !STATES.includes(state)) {
    return { status: 400, detail: "A push has the headers X-Goog-Channel-ID and X-Goog-Resource-State." };
  }
  const calendarId = token && verifyToken(secrets, token, id);
  if (!calendarId) {
    if (loggedRefusals.admits()) log.warn("Refused a push without a valid token", { correlationId });
    return { status: token ? 403 : 401, detail: "X-Goog-Channel-Token is not this channel's token." };
  }
  // A `sync` push only says that the channel is open, and the tick that opened it already asks for a listing.
  // So it is not queued, unless a selftest is waiting for it.
  if (state === "sync" && !id.startsWith(SELFTEST_PREFIX)) return { status: 204, detail: "" };

  const channel = { id, resourceId: headers["x-goog-resource-id"]?.slice(0, 256) ?? "" };
  const job = { calendarId, requestedAt: now(), correlationId };
  try {
    await queues.sendSync(
      state === "sync"
        ? { ...job, trigger: "selftest_push", selftestId: id }
        : { ...job, trigger: "push", channel },
    );
  } catch (error) {
    log.error("Could not queue a push", { calendarId, correlationId, error: messageOf(error) });
    log.count("Failures");
    // Google retries this status, and drops the push on most others.
    return { status: 503, detail: "The queue is unavailable." };
  }
  log.info("Queued a push", { calendarId, correlationId });
  return { status: 204, detail: "" };
}
