// Warnings that say why an answer about a given time may be incomplete or wrong.

import pMap from "p-map";
import { type Gap, overlaps } from "#core/calendars/gap";
import { GAP_LABELS } from "#core/calendars/gap-labels";
import type { Calendar, Part } from "#core/calendars/record";
import { happenedBy, isFuture } from "#core/clock";
import type { Config } from "#core/config/config";
import { addressOf, groupId, isGroup } from "#core/groups/group-id";
import { checkDueAt, GRACE } from "#core/schedule/rechecks";
import { iso } from "#core/time";
import type { CalendarGap } from "#store/records/gaps";
import { findCalendar } from "../calendars.ts";
import type { Dependencies, Storage } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { readRebuild } from "./rebuild.ts";

const MAX_GAPS_NAMED = 200;

export interface BlindSpots {
  gaps: CalendarGap[];
  warnings: string[];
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

export function describeGap(id: string, { cause, since, until, reason }: Gap): string {
  if (reason === "hidden")
    return `The members of ${addressOf(id)} are not known: Google hides them, as it does for Classroom.`;
  const state = cause === "unreadable" ? `unreadable (${reason})` : GAP_LABELS[cause];
  if (until === undefined)
    return since === 0 ? `${id} has not been read yet.` : `${id} has been ${state} since ${iso(since)}.`;
  return `${id} was ${state} ${since === 0 ? "" : `from ${iso(since)} `}until ${iso(until)}.`;
}

/**
 * For a version or change dated after `time`, returns a phrase that says why it may really have happened before
 * `time`. Undefined if it cannot have.
 */
export function doubtAbout(
  { notBefore, observedAt }: { notBefore: string | null; observedAt: string },
  time: number,
  now: number,
): string | undefined {
  if (isFuture(Date.parse(observedAt), now)) return `is dated ${observedAt}, by a clock that ran fast`;
  return notBefore && Date.parse(notBefore) < time
    ? `came about between ${notBefore} and ${observedAt}`
    : undefined;
}

/**
 * Warns if a clock that ran fast has dated any change in the future. A search that ends in the past leaves such
 * changes out, although they may belong in it.
 */
export async function misdatedChanges({ now, store }: Dependencies): Promise<string[]> {
  const { items } = await takePage(store.changes.list({ since: iso(now()), pageSize: 1 }), 1);
  return items.flatMap(({ change: { observedAt } }) =>
    isFuture(Date.parse(observedAt), now())
      ? `Changes dated up to ${observedAt}, by a clock that ran fast, may belong here too.`
      : [],
  );
}

/**
 * Warns if the calendar's listing was overdue at `time`. Gaps alone would miss this, because none is recorded
 * while aclwatch itself is down.
 */
export function staleness({ config }: Dependencies, calendar: Calendar, time: number): string | undefined {
  const { id, checkedAt } = calendar;
  if (checkedAt === undefined || time <= (checkDueAt(calendar, config.schedule) ?? time) + GRACE)
    return undefined;
  return `${id} was last checked at ${iso(checkedAt)}, and is overdue.`;
}

/**
 * A renamed calendar hides nothing, and neither does a group that no rule leads to. Without `people`, no answer
 * goes through groups.
 */
export function concernsAnyone({ calendarId, reason, until }: CalendarGap, { people }: Config): boolean {
  return isGroup(calendarId)
    ? people !== undefined && (reason !== "unconfigured" || until !== undefined)
    : reason !== "renamed";
}

/** Names some of the calendars that could not be seen at some time from `since` to `until`. */
export async function blindSpots(
  { config, now, store }: Dependencies,
  since: number,
  until: number,
  matters = (_gap: CalendarGap): boolean => true,
): Promise<BlindSpots> {
  const candidates = store.gaps.endingAfter(since, MAX_GAPS_NAMED + 1);
  const { items, next } = await takePage(candidates, MAX_GAPS_NAMED, {
    keep: (gap) => overlaps(gap, since, until, now()) && concernsAnyone(gap, config) && matters(gap),
  });
  const more = next
    ? ["Further calendars may have been unreadable or not watched. The timeline lists them all."]
    : [];
  return { gaps: items, warnings: [...items.map((gap) => describeGap(gap.calendarId, gap)), ...more] };
}

/** Like `blindSpots`, but for one calendar, and names only its latest gap in the period. */
async function blindSpotOf(
  deps: Dependencies,
  id: string,
  since: number,
  until: number,
): Promise<BlindSpots> {
  const gap = await latestGap(deps, await findCalendar(deps, id), until);
  return gap && overlaps(gap, since, until, deps.now())
    ? { gaps: [{ ...gap, calendarId: id }], warnings: [describeGap(id, gap)] }
    : { gaps: [], warnings: [] };
}

/**
 * Returns the gaps that a search should warn of, on its first page only. `matters` filters a search across
 * calendars: callers use it to leave out the time before the baseline, a gap that every calendar has.
 */
export async function blindSpotsOfSearch(
  deps: Dependencies,
  query: { calendar?: string | undefined; cursor?: string | undefined },
  since: number,
  until: number,
  matters: (gap: CalendarGap) => boolean,
): Promise<BlindSpots> {
  if (query.cursor) return { gaps: [], warnings: [] };
  return query.calendar
    ? blindSpotOf(deps, query.calendar, since, until)
    : blindSpots(deps, since, until, matters);
}

export const ATTRIBUTION_OFF = "Attribution is off, so aclwatch does not learn who makes changes.";

/** Why the recorded findings may not be those of `time` and after: the calendar's, or else every calendar's. */
export async function unjudgedAt(deps: Dependencies, time: number, calendarId?: string): Promise<string[]> {
  const { now, store } = deps;
  const { judgedSince = 0 } =
    (calendarId ? await store.calendars.get(calendarId) : await readRebuild(deps)) ?? {};
  const [latest] = (await takePage(store.judgements.during(now(), Number.MAX_SAFE_INTEGER, 1), 1)).items;
  return [
    time < judgedSince &&
      `Findings have been recorded since ${iso(judgedSince)}, when aclwatch was upgraded. Earlier ones are not known.`,
    latest &&
      isFuture(Date.parse(latest.at), now()) &&
      `Findings dated up to ${latest.at}, by a clock that ran fast, may belong here too.`,
  ].flatMap((text) => text || []);
}

/** Warns if aclwatch had not read any calendar by `time`. */
export async function nothingReadBy({ store }: Storage, time: number): Promise<string[]> {
  // Each calendar begins with a gap that its first listing ends.
  const [first] = (await takePage(store.gaps.endingAfter(0, 1), 1)).items;
  return (first?.until ?? Number.POSITIVE_INFINITY) > time
    ? ["aclwatch had not read any calendar by then."]
    : [];
}

/** Names those of the company's groups whose members were not known for all of the period. */
export async function unseenGroups(
  deps: Dependencies,
  addresses: Iterable<string>,
  { since, until }: Period,
): Promise<string[]> {
  const warningsOf = async (address: string): Promise<string[]> =>
    (await deps.store.calendars.get(groupId(address)))
      ? (await blindSpotOf(deps, groupId(address), since, until)).warnings
      : [`The members of ${address} are not known.`];
  return (await pMap(addresses, warningsOf, { concurrency: 10 })).flat();
}

/** In epoch milliseconds, both included. */
export interface Period {
  since: number;
  until: number;
}
