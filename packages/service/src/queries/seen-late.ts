// A change is filed under the time at which it was seen. These are the ones that were seen only after a period, although
// Google's audit log dates them within it.
import { type Entry, LATE_ENTRIES, lastMadeBy, positionOf } from "#core/attribution/audit-entry";
import type { Calendar } from "#core/calendars/record";
import { addressOf, isGroup } from "#core/groups/group-id";
import { isSamePerson } from "#core/identity/person";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import type { Happening } from "#core/timeline/event";
import { ofChange } from "#core/timeline/happenings";
import { changesOf, type Placed } from "#store/records/changes";
import type { Dependencies } from "../dependencies.ts";
import { claimsOf } from "../directory/actors.ts";
import { pathAt } from "./memberships.ts";

/** Which part of the past to read. */
export interface Extent {
  calendar: Calendar | undefined;
  /** All the addresses of one actor. */
  actors: string[] | undefined;
  since: number;
  /** The period's end, if it is in the past. */
  until: number | undefined;
  /** The highest position to read. A position is a time, a space, and whatever tells events of that time apart. */
  from: string;
  pageSize: number;
}

/** Yields them newest first, dated as the log has them. `filedAt` is the position at which other readings find them. */
export async function* seenLate(
  deps: Dependencies,
  reading: Extent,
): AsyncGenerator<{ position: string; event: Happening | undefined; filedAt?: string }> {
  const { calendar, from, pageSize, since, until } = reading;
  if (until === undefined) return;
  const versions = new Map<string, Map<string | undefined, Placed[]>>();
  const changesMadeBy = async (entry: Entry): Promise<Placed[]> => {
    const { calendarId, seenIn } = entry;
    const mayConcern =
      !calendar || calendar.id === calendarId || (isGroup(calendarId) && !isGroup(calendar.id));
    if (!seenIn || seenIn.observedAt <= iso(until) || !mayConcern) return [];
    const key = `${calendarId} ${seenIn.version}`;
    if (!versions.has(key))
      versions.set(key, await changesByEntry(deps, calendarId, seenIn.version, until, reading.actors));
    return versions.get(key)?.get(positionOf(entry)) ?? [];
  };
  for await (const entry of deps.store.entries.list({ list: LATE_ENTRIES, from, to: iso(since), pageSize })) {
    const { at, calendarId, seenIn } = entry;
    const changes = await changesMadeBy(entry);
    const isThroughGroup = calendar && calendar.id !== calendarId && changes.length > 0;
    const through = isThroughGroup
      ? await pathAt(deps, calendar, addressOf(calendarId), Date.parse(seenIn?.observedAt ?? at))
      : undefined;
    for (const { change, listSort } of changes)
      yield {
        position: `${positionOf(entry)} ${listSort}`,
        event: { ...ofChange(change), at, ...(through && { through }) },
        filedAt: listSort,
      };
    // This shows how far the reading has got.
    if (changes.length === 0) yield { position: positionOf(entry), event: undefined };
  }
}

/** A version's changes, the last position first. Several entries may fit one, which then goes under the last by `until`. */
async function changesByEntry(
  deps: Dependencies,
  calendarId: string,
  number: number,
  until: number,
  actors: string[] | undefined,
): Promise<Map<string | undefined, Placed[]>> {
  const version = await deps.store.versions.get(calendarId, number);
  const changes = (version ? changesOf(version) : []).sort((a, b) => compareText(b.listSort, a.listSort));
  const claims = await claimsOf(
    deps,
    changes.map(({ change }) => change),
  );
  return Map.groupBy(changes, (_, index) => {
    const claim = claims[index];
    const isWanted =
      actors?.some((actor) => claim?.emails.some((email) => isSamePerson(actor, email))) ?? true;
    return isWanted ? lastMadeBy(claim, until) : undefined;
  });
}
