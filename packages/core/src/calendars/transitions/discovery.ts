// What discovery learns about a calendar.
import { type AuditEntry, newestEntries } from "../../attribution/audit-entry.ts";
import { isFuture } from "../../clock.ts";
import type { Sighting } from "../../discovery/sighting.ts";
import type { Calendar, Part } from "../record.ts";
import { changed } from "./changed.ts";
import { makeDue, recheckBy } from "./checking.ts";
import { started, stopped } from "./identity.ts";

/**
 * Records that the discovery run that began at `run` saw the calendar. Also starts watching it, unless it is
 * watched already or someone unwatched it through the API. `isNew` says that it is no part of an onboarding.
 */
export function discovered(
  calendar: Calendar,
  { dataOwner, name, reader, type, userId }: Sighting,
  run: number,
  now: number,
  isNew: boolean,
): Calendar {
  const earlier = calendar.sighted?.run === run ? calendar.sighted.reader : undefined;
  // Several users' calendar lists may hold the calendar. As its reader, prefer its data owner, then its
  // current reader, then the first user found.
  const better = !earlier || reader === dataOwner || (reader === calendar.as && earlier !== dataOwner);
  let next = changed(calendar, {
    type,
    name,
    dataOwner,
    userId,
    // The address has been given to someone else, or back.
    renamedTo: undefined,
    sighted: isSeenLater(calendar, run, now) ? calendar.sighted : { run, reader: better ? reader : earlier },
    missed: undefined,
  });
  // Other parts of the policy may apply under a new owner.
  if (calendar.version > 0 && dataOwner !== calendar.dataOwner) next = recheckBy(next, now);
  const decided =
    calendar.revision > 0 && ((calendar.source === "api" && !calendar.renamedTo) || calendar.watched);
  if (decided) return next;
  const found = isNew ? { at: now, entries: [] } : undefined;
  return started(changed(next, { as: reader, found }), "discovery", now);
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
      : makeDue(changed(calendar, { as: sighted.reader, standIn: undefined }), now);
  // A user or room that two runs miss in the directory is gone. A secondary calendar may not be: it can still
  // be shared while it is in nobody's calendar list.
  if (missed !== undefined && type !== "secondary") return stopped(calendar, "discovery", "gone", now);
  return changed(calendar, { missed: run, recheckAt: now });
}

/** Runs overlap when a tick stalls. The later one then decides, or each would take the other's calendars for missing. */
function isSeenLater({ sighted }: Part<"discovery">, run: number, now: number): boolean {
  return sighted !== undefined && sighted.run > run && !isFuture(sighted.run, now);
}

/** A user without Calendar may be given it long after the onboarding. Their calendar is then a new one. */
export function notThereYet(calendar: Calendar, now: number): Calendar {
  const { found, source, type, version } = calendar;
  const wasNeverRead = version === 0 && source === "discovery" && type === "user";
  return wasNeverRead && !found ? changed(calendar, { found: { at: now, entries: [] } }) : calendar;
}

/** Keeps the audit log's entries about a new calendar until it has been judged. */
export function foundWith(calendar: Calendar, entries: AuditEntry[]): Calendar {
  const { found } = calendar;
  return found
    ? changed(calendar, { found: { ...found, entries: newestEntries(found.entries, entries) } })
    : calendar;
}

/** What was found at that time has been told. If it has been found again since, it is still news. */
export function noLongerNew(calendar: Calendar, foundAt: number | undefined): Calendar {
  return calendar.found && calendar.found.at === foundAt ? changed(calendar, { found: undefined }) : calendar;
}
