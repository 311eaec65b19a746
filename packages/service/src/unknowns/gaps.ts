// The times in which one calendar or group could not be seen.

import { gapsOf } from "#core/calendars/calendar";
import { type Gap, overlaps } from "#core/calendars/gap";
import type { Calendar, Part } from "#core/calendars/record";
import { happenedBy } from "#core/clock";
import type { CalendarGap } from "#store/records/gaps";
import type { Dependencies, Storage } from "../dependencies.ts";
import { takePage } from "../page.ts";

/** In epoch milliseconds, both included. */
export interface Period {
  since: number;
  until: number;
}

export async function gapAt(deps: Dependencies, calendar: Calendar, time: number): Promise<Gap | undefined> {
  if (calendar.seenSince !== undefined && calendar.seenSince <= time) return undefined;
  const gap = await latestGap(deps, calendar, time);
  return gap && overlaps(gap, time, time, deps.now()) ? gap : undefined;
}

export async function latestGap(
  { now, store }: Dependencies,
  { id, gap, unpublishedGaps }: Part<"checking" | "identity" | "publishing">,
  time: number,
): Promise<Gap | undefined> {
  // Look first at the gaps on the calendar's record. One may be there twice, as begun and then as ended, so
  // take the last match, which is the newer.
  return (
    [...unpublishedGaps, ...(gap ? [gap] : [])].findLast(({ since }) => happenedBy(since, now()) <= time) ??
    store.gaps.latest(id, time)
  );
}

/** The calendar's gaps that touch the period, oldest first. */
export async function gapsIn({ now, store }: Storage, calendar: Calendar, period: Period): Promise<Gap[]> {
  const { id, seenSince } = calendar;
  if (seenSince !== undefined && seenSince <= period.since) return [];
  return gapsOf(calendar, await store.gaps.of(id))
    .filter((each) => overlaps(each, period.since, period.until, now()))
    .sort((a, b) => a.since - b.since);
}

/** Some of the gaps that are open now, of any calendar or group. */
export async function openGaps(
  { store }: Storage,
  keep: (gap: CalendarGap) => boolean,
): Promise<CalendarGap[]> {
  return (await takePage(store.gaps.open(201), 200, { keep })).items;
}

/** Whether aclwatch had read any calendar by `time`. */
export async function hadReadAny({ store }: Storage, time: number): Promise<boolean> {
  // Each calendar begins with a gap that its first listing ends.
  const [first] = (await takePage(store.gaps.endingAfter(0, 1), 1)).items;
  return (first?.until ?? Number.POSITIVE_INFINITY) <= time;
}
