// Marks a calendar whose job has failed, so that no answer is an all-clear until a later job has been through.

import type { Calendar } from "#core/calendars/record";
import { jobFailed, jobFinished } from "#core/calendars/transitions/checking";
import type { SyncRequest } from "#core/sync/request";
import type { Dependencies } from "../dependencies.ts";

export async function noteUnfinished(
  { config, now, store }: Dependencies,
  { calendarId, listedAfter }: SyncRequest,
  error: string | undefined,
): Promise<void> {
  const calendar = await store.calendars.get(calendarId);
  if (!calendar) return;
  const failed = { requestedAt: listedAfter, error };
  await store.calendars.update(calendar, (current) => jobFailed(current, failed, config.schedule, now()));
}

/** `loaded` is the record as the job found it. */
export async function noteFinished(
  { store }: Dependencies,
  loaded: Calendar,
  hasListed: boolean,
): Promise<void> {
  const { checkedAt = 0, id, unfinished } = loaded;
  if (!unfinished || (!hasListed && checkedAt < unfinished.requestedAt)) return;
  await store.calendars.update((await store.calendars.get(id)) ?? loaded, (current) =>
    jobFinished(current, unfinished),
  );
}
