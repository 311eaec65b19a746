// The unknowns that a calendar's own record and versions show.
import { type Gap, overlaps } from "../calendars/gap.ts";
import type { Calendar } from "../calendars/record.ts";
import { happenedBy, isFuture } from "../clock.ts";
import type { Config } from "../config/config.ts";
import { configFor } from "../groups/group.ts";
import { isGroup } from "../groups/group-id.ts";
import { isPrimaryCalendar } from "../identity/address.ts";
import { domainOf } from "../identity/domain.ts";
import { checkDueAt, GRACE } from "../schedule/rechecks.ts";
import type { Unknown } from "./unknown.ts";

export function unknownOfGap(id: string, { cause, reason, since, until }: Gap): Unknown {
  const period = { subject: id, since: since || undefined, until };
  if (since === 0) return { kind: "before_baseline", ...period };
  if (cause === "unchecked") return { kind: "overdue", ...period };
  if (isGroup(id))
    return { kind: "members_not_known", ...period, detail: cause === "unreadable" ? reason : undefined };
  return { kind: cause === "unreadable" ? "unreadable" : "not_watched", ...period, detail: reason };
}

/**
 * Whether there was nothing to see in the gap: the calendar had been deleted or renamed, its user had no Calendar, the group
 * did not exist, or no rule leads to the group any more.
 */
export function hidesNothing(id: string, { neverRead, reader, reason, until }: Gap, config: Config): boolean {
  // Google does not find another Workspace's group either, so it must have been ours, or be in the administrator's domain.
  const isDeleted =
    reason === "notFound" && (!neverRead || domainOf(id) === domainOf(config.google.admin ?? ""));
  if (isGroup(id)) return isDeleted || (reason === "unconfigured" && until === undefined);
  // Google says the same of a suspended user, whose calendar is still shared. Only an administrator can tell them apart.
  if (reason === "notACalendarUser")
    return neverRead === true && !reader && isPrimaryCalendar(id) && config.google.admin !== undefined;
  return reason === "renamed" || (reason === "gone" && until === undefined);
}

/** The gap's unknown for a period that it touches, or that lies between it and the last listing before it. */
export function unknownsOfGapIn(id: string, gap: Gap, since: number, until: number, now: number): Unknown[] {
  if (overlaps(gap, since, until, now)) return [unknownOfGap(id, gap)];
  const isJustBefore =
    gap.listedAt !== undefined && gap.listedAt < until && until < happenedBy(gap.since, now);
  return isJustBefore ? [{ kind: "not_listed", subject: id, since: gap.listedAt, until: gap.until }] : [];
}

/** Gaps alone would miss a listing that is overdue now, because none is recorded while aclwatch itself is down. */
export function overdueAt(calendar: Calendar, time: number, config: Config, now: number): Unknown[] {
  const { checkedAt = time, gap, id } = calendar;
  const due = checkDueAt(calendar, configFor(id, config).schedule) ?? now;
  return !gap && checkedAt < time && now > due + GRACE
    ? [{ kind: "not_listed", subject: id, since: checkedAt }]
    : [];
}

/**
 * For a version or change that is dated after `time`, but may really have happened before it. `what` begins the
 * sentence, as in "Version 3 may already have been in force: it".
 */
export function timeInDoubt(
  { calendarId, notBefore, observedAt }: { calendarId: string; notBefore: string | null; observedAt: string },
  what: string,
  time: number,
  now: number,
): Unknown[] {
  const unknown = {
    kind: "time_in_doubt",
    subject: calendarId,
    until: Date.parse(observedAt),
    detail: what,
  } as const;
  if (isFuture(unknown.until, now)) return [unknown];
  return notBefore && Date.parse(notBefore) < time ? [{ ...unknown, since: Date.parse(notBefore) }] : [];
}
