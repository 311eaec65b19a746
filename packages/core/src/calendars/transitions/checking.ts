// When a calendar is listed, and how that went.
import type { Schedule } from "../../config/config.ts";
import { checkDueAt, GRACE, nextRecheck, nextRetry } from "../../schedule/rechecks.ts";
import type { SyncRequest } from "../../sync/request.ts";
import { truncate } from "../../text.ts";
import type { Gap } from "../gap.ts";
import type { Calendar, Trouble } from "../record.ts";
import { changed } from "./changed.ts";

/**
 * Makes the next tick check the calendar's channel and ask for a listing. A tick that is already working on
 * its channels loses its claim.
 */
export function makeDue(calendar: Calendar, now: number): Calendar {
  return changed(calendar, { recheckAt: now, channelDueAt: now, claim: undefined });
}

/** Brings the next listing forward to this time, unless it is sooner. */
export function recheckBy(calendar: Calendar, time: number): Calendar {
  return changed(calendar, { recheckAt: Math.min(calendar.recheckAt, time) });
}

/** A listing has been asked for, so the next one can wait for its usual time. */
export function postponed(calendar: Calendar, schedule: Schedule, now: number): Calendar {
  return changed(calendar, {
    recheckAt: nextRecheck(calendar, schedule, now),
    recheckWithin: schedule.recheck,
  });
}

interface Success {
  version: number;
  startedAt: number;
  /** The gap that was open when the listing began. */
  gap: Gap | undefined;
  postpone: SyncRequest["postpone"];
}

export function listed(
  calendar: Calendar,
  { gap, postpone, startedAt, version }: Success,
  schedule: Schedule,
  now: number,
): Calendar {
  let next = changed(admitOverdue(calendar, schedule, startedAt), {
    version,
    checkedAt: startedAt,
    excusedFor: undefined,
    listTrouble: undefined,
  });
  if (postpone?.revision === calendar.revision) next = postponed(next, schedule, postpone.from);
  // After an unwatch during the listing, the gap must stay open.
  if (calendar.watched && calendar.gap?.since === gap?.since) next = switchGap(next, startedAt);
  if (calendar.listTrouble) next = recheckBy(next, nextRecheck(next, schedule, now));
  // What kept us from reading the calendar will also have kept us from opening its channel, so try that again.
  if (calendar.gap?.cause === "unreadable" && calendar.channelTrouble && !calendar.claim)
    next = changed(next, { channelDueAt: now });
  return next;
}

interface Failure {
  message: string;
  triedAt: number;
  /** Set if Google refused the listing, and did not merely fail. */
  refusal: Pick<Gap, "credentials" | "message" | "reader" | "reason"> | undefined;
}

export function listingFailed(
  calendar: Calendar,
  { message, refusal, triedAt }: Failure,
  schedule: Schedule,
  now: number,
): Calendar {
  const listTrouble = worsen(calendar.listTrouble, message, triedAt);
  let next = changed(admitOverdue(calendar, schedule, now), { listTrouble });
  if (refusal && calendar.watched)
    next = switchGap(next, now, { cause: "unreadable", ...refusal, neverRead: calendar.version === 0 });
  // Keep the latest explanation on the open gap, so that `explainRefusal` can recognise a repeated refusal.
  if (refusal && next.gap)
    next = changed(next, {
      gap: { ...next.gap, message: refusal.message, credentials: refusal.credentials },
    });
  return changed(next, { recheckAt: nextRecheck(next, schedule, now) });
}

/** Records another failed try, keeping the time at which the trouble began. */
export function worsen(trouble: Trouble | undefined, message: string, triedAt: number): Trouble {
  return { message, since: trouble?.since ?? triedAt, triedAt };
}

/** If a listing is overdue by more than GRACE, opens a gap that starts when the listing was due. */
function admitOverdue(calendar: Calendar, schedule: Schedule, now: number): Calendar {
  const due = checkDueAt(calendar, schedule) ?? now;
  const isBlind = calendar.watched && calendar.gap?.cause !== "unreadable" && now > due + GRACE;
  return isBlind ? switchGap(calendar, due, { cause: "unchecked" }) : calendar;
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
  const found = gap?.since === 0 && calendar.found && { foundAt: calendar.found.at };
  const ended = gap ? [{ ...gap, ...found, until: at, recovered: !next }] : [];
  const listed = next?.cause !== "stopped" && !gap && { listedAt: calendar.checkedAt };
  const begun = next ? [{ ...next, ...listed, since: at }] : [];
  const unpublishedGaps = [...calendar.unpublishedGaps, ...ended, ...begun];
  return changed(calendar, { gap: begun[0], seenSince: next ? undefined : at, unpublishedGaps });
}

/** A job that needed a listing from `requestedAt` or later has failed. No answer is an all-clear until one succeeds. */
export function jobFailed(
  calendar: Calendar,
  job: { requestedAt: number; error: string | undefined },
  schedule: Schedule,
  now: number,
): Calendar {
  const { since = now, requestedAt = 0, error, round } = calendar.unfinished ?? {};
  const isNoted = calendar.unfinished && requestedAt >= job.requestedAt && (error || !job.error);
  if (isNoted || !calendar.watched) return calendar;
  const unfinished = {
    since,
    round,
    requestedAt: Math.max(requestedAt, job.requestedAt),
    error: job.error ? truncate(job.error, 300) : error,
  };
  return recheckBy(changed(calendar, { unfinished }), nextRetry(unfinished, schedule, now));
}

/** Marks the calendar as unfinished if it was last judged under other settings than these. */
export function settingsChanged(calendar: Calendar, settings: string, now: number): Calendar {
  const { judging, summarySettings, unfinished, version, watched } = calendar;
  const isOutdated = watched && version > 0 && (summarySettings ?? judging?.basis.settings) !== settings;
  return isOutdated && !unfinished
    ? changed(calendar, { unfinished: { since: now, requestedAt: 0 } })
    : calendar;
}

/** Something that its findings depend on has changed, and a job is about to be queued to judge it again. */
export function judgingRequested(calendar: Calendar, now: number): Calendar {
  const { requestedAt = 0, round = 0, since = now, ...rest } = calendar.unfinished ?? {};
  return calendar.watched
    ? changed(calendar, { unfinished: { ...rest, since, requestedAt, round: round + 1 } })
    : calendar;
}

/** Clears the mark that a job found. One that has been set since is for a later job to clear. */
export function jobFinished(calendar: Calendar, found: NonNullable<Calendar["unfinished"]>): Calendar {
  const { requestedAt, round, since } = calendar.unfinished ?? {};
  const isSame = requestedAt === found.requestedAt && round === found.round && since === found.since;
  return isSame ? changed(calendar, { unfinished: undefined }) : calendar;
}

export function actionBegun(calendar: Calendar, actionId: string): Calendar {
  return changed(calendar, { lastAction: actionId });
}

/** Keeps workers away while an archive is loaded into the calendar. */
export function lockedForLoad(calendar: Calendar, now: number): Calendar {
  return calendar.loading ? calendar : changed(calendar, { loading: now });
}

export function loadGivenUp(calendar: Calendar): Calendar {
  return changed(calendar, { loading: undefined });
}
