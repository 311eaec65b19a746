import { randomUUID } from "node:crypto";
import { type Activity, type ActivityRequest, activitySchema } from "#core/activity/activity";
import { messageOf, RequestError } from "#core/errors";
import type { Dependencies } from "../dependencies.ts";

export type Result = Partial<Pick<Activity, "outcome" | "error" | "actions">>;

/**
 * Does the work, and records who asked for it. The record comes first: if it cannot be stored, nothing is done.
 * `resultOf` says what came of work that may end, without an error, in less than success.
 */
export async function recorded<T>(
  { log, now, store }: Dependencies,
  by: string,
  request: ActivityRequest,
  work: () => Promise<T>,
  resultOf?: (value: T) => Result,
): Promise<T> {
  const fresh = { ...request, id: randomUUID(), at: now(), by, outcome: "unknown", revision: 0 };
  const activity = await store.activity.create(activitySchema.parse(fresh));
  // The caller must still get its reply, which may hold a token that is shown only once.
  const close = (result: Result): Promise<unknown> =>
    store.activity
      .update(activity, (current) => ({ ...current, ...result }))
      .catch((error) => log.warn("An activity's outcome was not stored", { error: messageOf(error) }));
  try {
    const value = await work();
    await close({ outcome: "done", ...resultOf?.(value) });
    return value;
  } catch (error) {
    // Any other error may have come after a part of the work was done.
    if (error instanceof RequestError) await close({ outcome: "failed", error: error.message });
    throw error;
  }
}

export type Details = Omit<ActivityRequest, "what">;

/** `recorded`, for a request whose caller and kind are known already. */
export type Recorder = <T>(
  details: Details,
  work: () => Promise<T>,
  resultOf?: (value: T) => Result,
) => Promise<T>;
