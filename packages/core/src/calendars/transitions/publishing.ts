// How far the work that follows from a calendar's versions, gaps and judgements has got.
import { contentFingerprint } from "../../digest.ts";
import type { Version } from "../../history/version.ts";
import { withChangesOf } from "../../queries/tally.ts";
import type { Tally } from "../../queries/tally-schema.ts";
import { LAYOUT } from "../../rebuild/rebuild.ts";
import type { Gap } from "../gap.ts";
import type { Calendar } from "../record.ts";
import { changed } from "./changed.ts";
import { recheckBy } from "./checking.ts";

export function versionPublished(calendar: Calendar, version: Version): Calendar {
  if (calendar.published >= version.version) return calendar;
  return changed(calendar, {
    published: version.version,
    layout: version.version === 1 ? LAYOUT : calendar.layout,
    days: withChangesOf(version, calendar.days),
  });
}

export function gapPublished(calendar: Calendar, gap: Gap): Calendar {
  const isOther = ({ since, until }: Gap): boolean => since !== gap.since || until !== gap.until;
  return changed(calendar, { unpublishedGaps: calendar.unpublishedGaps.filter(isOther) });
}

/** Also has the calendar checked when its findings next change by themselves, and notes its tally if that is new. */
export function judgementPublished(
  calendar: Calendar,
  judging: NonNullable<Calendar["judging"]>,
  counts: Tally,
): Calendar {
  const tally = contentFingerprint(counts);
  const hasSameTally = tally === calendar.tally;
  if (hasSameTally && contentFingerprint(judging) === contentFingerprint(calendar.judging)) return calendar;
  const unpublishedTally = hasSameTally ? calendar.unpublishedTally : counts;
  const next = changed(calendar, { judging, tally, unpublishedTally });
  return recheckBy(next, judging.basis.validUntil ?? calendar.recheckAt);
}

/** `revision` is that of the record whose tally was stored. */
export function tallyPublished(calendar: Calendar, revision: number): Calendar {
  return calendar.revision === revision ? changed(calendar, { unpublishedTally: undefined }) : calendar;
}

export function withAcceptances(calendar: Calendar): Calendar {
  return calendar.hasAcceptances ? calendar : changed(calendar, { hasAcceptances: true });
}

/** Its search rows have been made anew. Without its fingerprint, the tally will be stored again too. */
export function rebuilt(calendar: Calendar): Calendar {
  return changed(calendar, { tally: undefined, layout: LAYOUT });
}
