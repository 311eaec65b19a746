import type { SyncRequest } from "#core/sync/request";
import type { GoogleDependencies } from "../dependencies.ts";
import type { Loaded } from "./load.ts";

/** How far the webhook's clock may be behind a worker's, in milliseconds. On Lambda they differ by only a few. */
const CLOCK_SKEW = 250;
/** During a burst of pushes, listings begin at least this far apart. */
const BURST_INTERVAL = 1500;
/**
 * Returns when the last listing began, or undefined if the calendar's record is out of date or it was stopped.
 * Jobs requested before then need no listing of their own. A listing that Google refused counts too.
 */
function answeredAt({ calendar, head }: Loaded): number | undefined {
  if (calendar.version !== (head?.version ?? 0) || calendar.gap?.cause === "stopped") return undefined;
  return calendar.gap?.cause === "unreadable" ? calendar.listTrouble?.triedAt : calendar.checkedAt;
}

export function needsListing(loaded: Loaded, { listedAfter }: SyncRequest, now: number): boolean {
  const answered = answeredAt(loaded);
  // Ignore a listing dated in the future: the clock has been set back, and it would seem to cover every push.
  const covered =
    answered !== undefined && listedAfter + CLOCK_SKEW < answered && answered < now + CLOCK_SKEW;
  return loaded.calendar.watched && !covered;
}

/**
 * Waits if this push arrived just before the last listing began, too close to be sure that the listing saw its
 * change. A burst is then probably under way, and the wait lets one listing cover it all.
 */
export async function letBurstGather(
  { now, sleep }: GoogleDependencies,
  loaded: Loaded,
  { listedAfter, mayBeBurst }: SyncRequest,
): Promise<void> {
  const answered = answeredAt(loaded);
  if (!mayBeBurst || answered === undefined || listedAfter > answered) return;
  const wait = Math.min(answered + BURST_INTERVAL - now(), BURST_INTERVAL);
  if (wait > 0) await sleep(wait);
}
