import type { Gap } from "./gap.ts";
import type { Calendar, Part, Trouble } from "./record.ts";

export const STATES = ["pending", "watching", "polling", "unreadable", "stopped"] as const;
export type State = (typeof STATES)[number];

export function newCalendar(id: string): Calendar {
  const progress = { version: 0, published: 0, recheckAt: 0, revision: 0 };
  // All time before the first listing is a gap like any other.
  const gap = { cause: "stopped", since: 0 } as const;
  return { id, watched: false, source: "api", ...progress, gap, unpublishedGaps: [], retiring: [] };
}

/** The calendar's id, and those that it had before its user was renamed. */
export function idsOf({ id, formerIds = [] }: Part<"identity" | "person">): string[] {
  return [id, ...formerIds];
}

/** `version` moves only with a listing, so it lags if a worker died after its commit and no listing has followed. */
export function latestVersionOf({ published, version }: Pick<Calendar, "published" | "version">): number {
  return Math.max(version, published);
}

export function stateOf(calendar: Calendar, now: number): State {
  if (!calendar.watched) return "stopped";
  if (calendar.gap?.cause === "unreadable") return "unreadable";
  if (calendar.published === 0 || calendar.gap?.cause === "stopped") return "pending";
  return hasLiveChannel(calendar, now) ? "watching" : "polling";
}

/** Why the calendar's state is not simply `watching`, as a short code: Google's reason, or one of ours. */
export function reasonOf(calendar: Calendar, now: number): string | undefined {
  const state = stateOf(calendar, now);
  if (state === "stopped") return calendar.gap?.reason ?? "unwatched";
  const trouble = calendar.listTrouble ?? calendar.channelTrouble;
  return trouble?.message.split(":")[0] ?? (state === "polling" ? "noChannel" : undefined);
}

export function hasLiveChannel(calendar: Calendar, now: number): boolean {
  return calendar.channel !== undefined && calendar.channel.expiresAt > now;
}

/** Whether a worker has anything to do for the calendar: list it, or finish publishing. */
export function needsWorker(calendar: Calendar): boolean {
  const { judging, published, unpublishedGaps, unpublishedTally, version, watched } = calendar;
  const hasFindingsToClose = judging?.basis.watched === true;
  return (
    watched || hasFindingsToClose || published < version || unpublishedGaps.length > 0 || !!unpublishedTally
  );
}

/** Whether the calendar is watched, but its findings may not be those of its latest state. */
export function isUnjudged({ gap, judging, published, unfinished, watched }: Calendar): boolean {
  const isNew = gap?.cause === "stopped" || (!gap && (published === 0 || judging?.basis.watched === false));
  return watched && (isNew || unfinished !== undefined);
}

/** When the schedule must next look at the calendar, for a recheck or for its channels. */
export function dueAt(calendar: Calendar): number | undefined {
  if (!needsWorker(calendar)) return calendar.channelDueAt;
  return Math.min(calendar.recheckAt, calendar.channelDueAt ?? Number.POSITIVE_INFINITY);
}

/**
 * Makes the next tick check the calendar's channel and ask for a listing. A tick that is already working on
 * its channels loses its claim.
 */
export function makeDue(calendar: Calendar, now: number): Calendar {
  return { ...calendar, recheckAt: now, channelDueAt: now, claim: undefined };
}

/** Records another failed try, keeping the time at which the trouble began. */
export function worsen(trouble: Trouble | undefined, message: string, triedAt: number): Trouble {
  return { message, since: trouble?.since ?? triedAt, triedAt };
}

/** Completes the calendar's stored gaps with those of its record, which are the newer and may not be stored yet. */
export function gapsOf({ gap, unpublishedGaps }: Part<"checking" | "publishing">, stored: Gap[]): Gap[] {
  const all = [...stored, ...unpublishedGaps, ...(gap ? [gap] : [])];
  return [...new Map(all.map((each) => [each.since, each])).values()];
}

/** Ends the open gap, if any, and begins `next`, if any. Both are left for a worker to publish. */
export function switchGap(calendar: Calendar, now: number, next?: Omit<Gap, "since">): Calendar {
  const { gap } = calendar;
  // Start a new gap also when the fault moves between the credentials, a reader and this calendar alone. That
  // deserves a new alert, whether the trouble has spread or narrowed.
  const sameCulprit =
    !gap?.credentials === !next?.credentials &&
    gap?.reader === next?.reader &&
    (gap?.reason === "hidden") === (next?.reason === "hidden");
  const isNewRename = next?.reason === "renamed" && gap?.reason !== "renamed";
  if (gap?.cause === next?.cause && sameCulprit && !isNewRename) return calendar;
  // A gap is stored under its start time, so no two may start at the same time.
  const at = Math.max(now, (gap?.since ?? 0) + 1);
  const ended = gap ? [{ ...gap, until: at, recovered: !next }] : [];
  const begun = next ? [{ ...next, since: at }] : [];
  const unpublishedGaps = [...calendar.unpublishedGaps, ...ended, ...begun];
  return { ...calendar, gap: begun[0], seenSince: next ? undefined : at, unpublishedGaps };
}

/**
 * Returns the calendar as watched, with any stand-in dropped so that the usual reader gets another try. An
 * open gap stays open until a listing succeeds.
 */
export function started(calendar: Calendar, source: Calendar["source"], now: number): Calendar {
  return makeDue({ ...calendar, watched: true, source, standIn: undefined }, now);
}

export function stopped(
  calendar: Calendar,
  source: Calendar["source"],
  reason: "unwatched" | "unconfigured" | "gone" | "renamed",
  now: number,
  by?: string,
): Calendar {
  const quiet = {
    ...calendar,
    watched: false,
    source,
    listTrouble: undefined,
    channelTrouble: undefined,
    unfinished: undefined,
  };
  return makeDue(switchGap(quiet, now, { cause: "stopped", reason, by }), now);
}
