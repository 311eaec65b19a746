// Whether a calendar is watched, and as which user it is read.
import type { ArchivedCalendar } from "../archived.ts";
import type { Calendar, CalendarFields } from "../record.ts";
import { changed } from "./changed.ts";
import { makeDue, switchGap } from "./checking.ts";

type Source = Calendar["source"];

export function newCalendar(id: string, source: Source = "api"): Calendar {
  const progress = { version: 0, published: 0, recheckAt: 0, revision: 0 };
  // All time before the first listing is a gap like any other.
  const gap = { cause: "stopped", since: 0 } as const;
  return changed({ id, watched: false, source, ...progress, gap, unpublishedGaps: [], retiring: [] });
}

/** Drops any stand-in, so that the usual reader gets another try. An open gap stays open until a listing succeeds. */
export function started(calendar: Calendar, source: Source, now: number): Calendar {
  return makeDue(changed(calendar, { watched: true, source, standIn: undefined }), now);
}

export function stopped(
  calendar: Calendar,
  source: Source,
  reason: "unwatched" | "unconfigured" | "gone" | "renamed",
  now: number,
  by?: string,
): Calendar {
  const quiet = changed(calendar, {
    watched: false,
    source,
    listTrouble: undefined,
    channelTrouble: undefined,
    unfinished: undefined,
  });
  return makeDue(switchGap(quiet, now, { cause: "stopped", reason, by }), now);
}

/** Sets the usual reader. Undefined stands for the default one. */
export function withReader(calendar: Calendar, as: string | undefined): Calendar {
  return changed(calendar, { as });
}

/** The config lists the calendar, perhaps with a reader. */
export function configured(calendar: Calendar, as: string | undefined, now: number): Calendar {
  if (calendar.revision === 0 || calendar.source !== "api")
    return started(withReader(calendar, as), "config", now);
  // A watch or unwatch made through the API overrides the config, but a reader named in the config applies.
  return as && as !== calendar.as ? withReader(calendar, as) : calendar;
}

/** Google has refused the calendar's reader, and accepts this one. Undefined stands for the usual reader. */
export function withStandIn(calendar: Calendar, standIn: string | undefined, now: number): Calendar {
  return makeDue(changed(calendar, { standIn, listTrouble: undefined }), now);
}

/** The calendar once it has this data owner, who is also its reader, as the last one may be about to lose their rule. */
export function handedOver(calendar: Calendar, owner: string): Calendar {
  const sighted = calendar.sighted && { ...calendar.sighted, reader: owner };
  return changed(calendar, { dataOwner: owner, as: owner, standIn: undefined, sighted });
}

/** Replaces the record with an archive's, but for its channels. That also ends `lockedForLoad`. */
export function restoredFrom(
  { channel, retiring, revision }: Calendar,
  archived: ArchivedCalendar & Pick<CalendarFields, "days">,
  now: number,
): Calendar {
  // With every version published, none of them raises an alert or is reverted.
  const progress = { published: archived.version, recheckAt: 0, unpublishedGaps: [] };
  return makeDue(changed({ ...archived, ...progress, channel, retiring, revision }), now);
}
