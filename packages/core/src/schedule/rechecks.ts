import { hasLiveChannel } from "../calendars/calendar.ts";
import type { Calendar, Part, Trouble } from "../calendars/record.ts";
import type { Schedule } from "../config/config.ts";
import { bucketOf } from "../digest.ts";
import { HOUR, MINUTE } from "../time.ts";

const NEVER = Number.POSITIVE_INFINITY;

/** The longest that a calendar may go without a listing. */
export function recheckInterval(calendar: Calendar, schedule: Schedule, now: number): number {
  return hasLiveChannel(calendar, now) ? schedule.recheck : Math.min(schedule.poll, schedule.recheck);
}

export function nextRecheck(calendar: Calendar, schedule: Schedule, now: number): number {
  const { allowedUntil, gap, judging, listTrouble, unfinished } = calendar;
  const validUntil = judging?.basis.validUntil ?? allowedUntil ?? 0;
  const overdueAt = listTrouble && !gap ? listTrouble.since + GRACE + 1 : 0;
  return Math.min(
    // A tick notices that a calendar is overdue only when it is due.
    overdueAt > now ? overdueAt : NEVER,
    listTrouble ? nextRetry(listTrouble, schedule, now) : NEVER,
    unfinished?.error ? nextRetry(unfinished, schedule, now) : NEVER,
    listTrouble && gap?.cause === "unreadable" ? NEVER : nextSlot(calendar, schedule, now),
    validUntil > now ? validUntil : NEVER,
  );
}

/**
 * How far apart to schedule listings so that they are at most `interval` apart. This is a tick less, because
 * a listing that falls due waits for the next tick.
 */
export function listingPeriod(interval: number, { tick }: Schedule): number {
  return Math.max(interval - tick, tick);
}

function nextSlot(calendar: Calendar, schedule: Schedule, now: number): number {
  const period = listingPeriod(recheckInterval(calendar, schedule, now), schedule);
  if (period === schedule.tick) return now + schedule.tick / 4;
  return latestSlot(calendar.id, period, now) + period;
}

/** Each calendar has its own offset in the period, so calendars added together are not all due together. */
function latestSlot(id: string, period: number, time: number): number {
  return time - ((time + bucketOf(id, period)) % period);
}

/**
 * When to retry: after as long again as the trouble has lasted, within limits. That doubles the wait each
 * time, no matter how many jobs have failed meanwhile.
 */
export function nextRetry({ since }: Pick<Trouble, "since">, schedule: Schedule, now: number): number {
  return now + Math.min(Math.max(now - since, schedule.tick / 4), schedule.recheck, HOUR);
}

/**
 * When to renew a channel: `renewBefore` before it expires, but never in the first half of its life, or a
 * short-lived channel would be renewed at every tick. A renewal needs a listing, so it is brought forward to
 * the recheck before it, and one listing serves both.
 */
export function renewalTime(id: string, openedAt: number, expiresAt: number, schedule: Schedule): number {
  const halfway = Math.round((openedAt + expiresAt) / 2);
  const latest = Math.max(expiresAt - schedule.renewBefore, halfway);
  const recheck = latestSlot(id, listingPeriod(schedule.recheck, schedule), latest);
  return recheck >= halfway ? recheck : latest;
}

/** How late a listing may be before it counts as overdue. */
export const GRACE = 15 * MINUTE;

/** When the next listing should have happened. */
export function checkDueAt(
  { checkedAt, excusedFor = 0, gap, listTrouble, recheckWithin = 0, watched }: Part<"checking" | "identity">,
  schedule: Schedule,
): number | undefined {
  // No listing has succeeded since the calendar became watched, so count from the first one that failed.
  if (watched && gap?.cause === "stopped") return listTrouble?.since;
  if (checkedAt === undefined) return listTrouble?.since;
  // A listing that fails was due when it was first tried. One that is refused has a gap to show for it.
  const failingSince = gap?.cause === "unreadable" ? undefined : listTrouble?.since;
  return Math.min(checkedAt + excusedFor + Math.max(schedule.recheck, recheckWithin), failingSince ?? NEVER);
}

/** Whether all is well with the calendar, and it is due only because its turn has come. */
export function isRoutine(calendar: Calendar, schedule: Schedule, now: number): boolean {
  const { checkedAt = NEVER, found, gap, id, listTrouble, recheckAt, unfinished, watched } = calendar;
  const period = listingPeriod(recheckInterval(calendar, schedule, now), schedule);
  const isOnTime = checkedAt <= now && now <= (checkDueAt(calendar, schedule) ?? 0) + GRACE;
  const isWell = watched && !(found || gap || listTrouble || unfinished);
  return isWell && isOnTime && recheckAt === latestSlot(id, period, recheckAt);
}
