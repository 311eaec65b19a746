// What a calendar's record says about it.
import type { Gap } from "./gap.ts";
import type { Calendar, Part } from "./record.ts";

export const STATES = ["pending", "watching", "polling", "unreadable", "stopped"] as const;
export type State = (typeof STATES)[number];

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

/** Completes the calendar's stored gaps with those of its record, which are the newer and may not be stored yet. */
export function gapsOf({ gap, unpublishedGaps }: Part<"checking" | "publishing">, stored: Gap[]): Gap[] {
  const all = [...stored, ...unpublishedGaps, ...(gap ? [gap] : [])];
  return [...new Map(all.map((each) => [each.since, each])).values()];
}
