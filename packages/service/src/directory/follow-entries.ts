// Finds a new calendar as soon as the audit log mentions it, without waiting for discovery's next run.

import type { AuditEntry } from "#core/attribution/audit-entry";
import type { Calendar, CalendarType } from "#core/calendars/record";
import { foundWith } from "#core/calendars/transitions/discovery";
import { type Coverage, covers } from "#core/discovery/scope";
import type { Sighting } from "#core/discovery/sighting";
import { calendarIdSchema, isFeed, isPrimaryCalendar, isResource } from "#core/identity/address";
import type { Caller } from "#google/call";
import { unlessRefused } from "#google/errors";
import type { TickDependencies } from "../dependencies.ts";
import { readCoverage } from "../unknowns/discovery.ts";
import { insideOwners } from "./readers.ts";
import { noteRenames } from "./renames.ts";
import { primaryOf, saveSightings } from "./save-sightings.ts";

/** Whether the id may be of a new calendar. Its name, which can exclude it too, is not known yet. */
export function mayBeNew(covered: Coverage, id: string): boolean {
  return calendarIdSchema.safeParse(id).success && !isFeed(id) && covers(covered, { id, type: typeOf(id) });
}

function typeOf(id: string): CalendarType {
  return isResource(id) ? "resource" : isPrimaryCalendar(id) ? "user" : "secondary";
}

/** The calendar that the entries are about. If it is new, and discovery wants it, it is watched from now on. */
export async function calendarOf(
  deps: TickDependencies,
  id: string,
  entries: AuditEntry[],
): Promise<Calendar | undefined> {
  const { correlationId, now, queues, store } = deps;
  let calendar = await store.calendars.get(id);
  if (!calendar || (!calendar.watched && calendar.gap?.reason === "gone")) {
    const covered = await readCoverage(deps);
    const sighting = mayBeNew(covered, id) ? await lookUp(deps, id, entries) : undefined;
    if (!sighting || !covers(covered, sighting)) return calendar;
    await saveSightings(deps, { startedAt: now(), covered }, [sighting]);
    calendar = await store.calendars.get(id);
  }
  if (!calendar?.found) return calendar;

  const saved = await store.calendars.update(calendar, (current) => foundWith(current, entries));
  if (!saved.listTrouble)
    await queues.sendSync({ calendarId: id, trigger: "recheck", requestedAt: now(), correlationId });
  return saved;
}

/** Asks Google what discovery would have learnt. Undefined if the calendar is not the company's, or is gone. */
async function lookUp(
  deps: TickDependencies,
  id: string,
  entries: AuditEntry[],
): Promise<Sighting | undefined> {
  const { admin, config, google, signal } = deps;
  const asAdmin: Caller = { reader: config.google.admin, signal };
  if (typeOf(id) === "resource") return unlessRefused(admin.findResource(asAdmin, id));
  if (typeOf(id) === "user") {
    const user = await unlessRefused(admin.findUser(asAdmin, id));
    if (user) await noteRenames(deps, [user]);
    return user && !user.guest ? primaryOf(user, config) : undefined;
  }

  const actors = entries.flatMap(({ email }) => email ?? []).slice(0, 1);
  const byActor = await findInLists(deps, id, actors);
  if (byActor) return byActor;
  for (const reader of [undefined, ...actors]) {
    const listing = await unlessRefused(google.listRules(id, reader ? { reader, signal } : asAdmin));
    // Only an owner's list has the calendar's name. If it is in none, nothing but its id can exclude it.
    const nameless = { id, type: "secondary", name: undefined, dataOwner: undefined, reader } as const;
    if (listing) return (await findInLists(deps, id, insideOwners(listing.rules, config))) ?? nameless;
  }
  return undefined;
}

async function findInLists(
  { google, quota, signal }: TickDependencies,
  id: string,
  readers: string[],
): Promise<Sighting | undefined> {
  for (const reader of readers) {
    quota.spend(reader, 1);
    const sighting = (await unlessRefused(google.listOwned({ reader, signal })))?.find(
      (own) => own.id === id,
    );
    if (sighting) return sighting;
  }
  return undefined;
}
