import { makeDue, started, stopped } from "../calendars/calendar.ts";
import type { Calendar, CalendarType, Part } from "../calendars/record.ts";
import { isFuture } from "../clock.ts";
import type { Config } from "../config/config.ts";
import { intervalsOf } from "./scope.ts";

/** A calendar that discovery found in Google's directory or in a user's calendar list. */
export interface Sighting {
  id: string;
  type: CalendarType;
  name: string | undefined;
  dataOwner: string | undefined;
  userId?: string | undefined;
  /** The user as whom to read the calendar, where that is not the default reader. */
  reader: string | undefined;
}

/** Runs overlap when a tick stalls. The later one then decides, or each would take the other's calendars for missing. */
function isSeenLater({ sighted }: Part<"discovery">, run: number, now: number): boolean {
  return sighted !== undefined && sighted.run > run && !isFuture(sighted.run, now);
}

/**
 * Records that the discovery run that began at `run` saw the calendar. Also starts watching it, unless it is
 * watched already or someone unwatched it through the API. `isNew` says that it is no part of an onboarding.
 */
export function sighted(
  calendar: Calendar,
  sighting: Sighting,
  run: number,
  now: number,
  isNew: boolean,
): Calendar {
  const { type, name, dataOwner, reader } = sighting;
  const earlier = calendar.sighted?.run === run ? calendar.sighted.reader : undefined;
  // Several users' calendar lists may hold the calendar. As its reader, prefer its data owner, then its
  // current reader, then the first user found.
  const better = !earlier || reader === dataOwner || (reader === calendar.as && earlier !== dataOwner);
  const next = {
    ...calendar,
    type,
    name,
    dataOwner,
    userId: sighting.userId,
    // The address has been given to someone else, or back.
    renamedTo: undefined,
    sighted: isSeenLater(calendar, run, now) ? calendar.sighted : { run, reader: better ? reader : earlier },
    missed: undefined,
    // Other parts of the policy may apply under a new owner.
    recheckAt:
      calendar.version > 0 && dataOwner !== calendar.dataOwner
        ? Math.min(calendar.recheckAt, now)
        : calendar.recheckAt,
  };
  const decided =
    calendar.revision > 0 && ((calendar.source === "api" && !calendar.renamedTo) || calendar.watched);
  if (decided) return next;
  return started(
    { ...next, as: reader, found: isNew ? { at: now, entries: [] } : undefined },
    "discovery",
    now,
  );
}

/**
 * Updates a discovered calendar once a run has looked everywhere it could be. If the run saw it, it takes the
 * reader that the run chose. One miss proves little, so it only makes a listing due; the worker then stops
 * watching the calendar if nobody can read it.
 */
export function concluded(calendar: Calendar, run: number, now: number): Calendar {
  const { as, missed, sighted, type } = calendar;
  if (!calendar.watched || calendar.source !== "discovery" || missed === run) return calendar;
  if (isSeenLater(calendar, run, now)) return calendar;
  if (sighted?.run === run)
    return sighted.reader === as
      ? calendar
      : makeDue({ ...calendar, as: sighted.reader, standIn: undefined }, now);
  // A user or room that two runs miss in the directory is gone. A secondary calendar may not be: it can still
  // be shared while it is in nobody's calendar list.
  if (missed !== undefined && type !== "secondary") return stopped(calendar, "discovery", "gone", now);
  return { ...calendar, missed: run, recheckAt: now };
}

/** Whether to stop watching a calendar that Google has just refused. Discovery must also have missed it. */
export function isGone(
  { gap, missed, source, type, watched }: Part<"checking" | "discovery" | "identity">,
  config: Config,
  now: number,
): boolean {
  if (!config.discovery || !watched || source !== "discovery" || missed === undefined) return false;
  // Discovery would never find this secondary calendar again, so one refusal is not enough to give it up.
  return (
    type !== "secondary" ||
    (gap?.cause === "unreadable" && now - gap.since > intervalsOf(config).directory / 2)
  );
}
