// Following a group, and keeping its summary of the outsiders within it.
import { type AuditEntry, newestEntries } from "../../attribution/audit-entry.ts";
import { groupId } from "../../groups/group-id.ts";
import type { Summary } from "../../groups/outsiders.ts";
import { summaryFingerprint } from "../../groups/summarize.ts";
import { type GroupCause, latestOf } from "../../judgements/cause.ts";
import type { Calendar } from "../record.ts";
import { changed } from "./changed.ts";
import { recheckBy } from "./checking.ts";
import { newCalendar } from "./identity.ts";

export function newGroup(address: string): Calendar {
  return newCalendar(groupId(address), "discovery");
}

/** `isNew` says that the group is no part of an onboarding, so the findings that it opens must be told. */
export function followed(group: Calendar, isNew: boolean, now: number): Calendar {
  const isRead = group.watched && group.published > 0 && !group.gap;
  if (isRead || (group.watched && (group.found || !isNew))) return group;
  const found = isNew ? { at: now, entries: [] } : group.found;
  // What was known of it before it was stopped is out of date.
  const known = group.watched ? group : changed(group, { summary: undefined, judged: undefined });
  return changed(known, { watched: true, followedAt: now, found, recheckAt: now, channelDueAt: undefined });
}

/** A rule or the policy still leads to the group. */
export function stillNeeded(group: Calendar, now: number): Calendar {
  return changed(group, { followedAt: now });
}

/** Has the next tick list the group. That is not its usual time, so the audit log cannot stand in for the listing. */
export function listNow(group: Calendar, now: number): Calendar {
  return changed(group, { recheckAt: now });
}

/** The audit log stands in for the listing that is due. */
export function listingExcused(group: Calendar, now: number): Calendar {
  return changed(group, { excusedFor: Math.max(0, now - (group.checkedAt ?? now)) });
}

/** Keeps the audit log's entries for the next listing, whose alert can then say who changed the members. */
export function withEntries(group: Calendar, entries: AuditEntry[]): Calendar {
  return changed(group, { entries: newestEntries(group.entries, entries) });
}

export function withoutOldEntries(group: Calendar, isKept: (entry: AuditEntry) => boolean): Calendar {
  return changed(group, { entries: group.entries?.filter(isKept) });
}

export interface Summarized {
  summary: Summary;
  /** Fingerprints of the settings, and of the members who are insiders only by an alias. */
  settings: string;
  colleagues: string | undefined;
  allowedUntil: number | undefined;
  /** Whether a group within it has been read for the first time: as news, or as part of an onboarding. */
  hasNewGroup: boolean;
  isFirstRead: boolean;
  now: number;
}

/** A summary and the causes of its change go into one write, so that a judgement never sees a change without its cause. */
export function summarized(group: Calendar, fresh: Summarized): Calendar {
  const { allowedUntil, colleagues, now, settings, summary } = fresh;
  const hasSameColleagues = colleagues === group.summaryColleagues;
  const next = recheckBy(
    changed(group, { summary, summarySettings: settings, summaryColleagues: colleagues, allowedUntil }),
    allowedUntil ?? group.recheckAt,
  );
  if (summaryFingerprint(summary) === summaryFingerprint(group.summary)) {
    const hasSameBasis =
      settings === group.summarySettings && allowedUntil === group.allowedUntil && hasSameColleagues;
    return group.summary && hasSameBasis ? group : next;
  }

  const causes: GroupCause[] = [];
  // A member whose alias the directory no longer knows becomes an outsider, and no join tells of that.
  if (fresh.hasNewGroup || (group.summaryColleagues && !hasSameColleagues)) causes.push("group_read");
  if (group.allowedUntil !== undefined && group.allowedUntil <= now) causes.push("allowance_ended");
  if (settings !== (group.summarySettings ?? settings)) causes.push("settings_changed");
  if (causes.length === 0) causes.push(fresh.isFirstRead ? "onboarding" : "members_changed");
  const at = Math.max(now, latestOf(group.summaryCauses) + 1);
  const noted = Object.fromEntries(causes.map((cause) => [cause, at]));
  return changed(next, { summaryCauses: { ...group.summaryCauses, ...noted } });
}

/**
 * The group's calendars have been queued to be judged with this summary. If it has changed meanwhile, forget which
 * summary was judged, so that the next check sees a difference and queues them again.
 */
export function summaryJudged(group: Calendar, summary: Summary | undefined, isGone: boolean): Calendar {
  const isCurrent = summaryFingerprint(group.summary) === summaryFingerprint(summary);
  return changed(group, { judged: isCurrent ? summaryFingerprint(summary, isGone) : "" });
}
