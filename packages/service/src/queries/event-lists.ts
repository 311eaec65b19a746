// Lists of one kind of event, each in a shape of its own. They are views of the one reader.

import type { Activity } from "#core/activity/activity";
import { addressOf } from "#core/groups/group-id";
import { type DatedChange, datedChangeSchema } from "#core/history/change";
import { isSamePerson } from "#core/identity/person";
import type { Happening } from "#core/timeline/event";
import type { Dependencies } from "../dependencies.ts";
import { type EventSearch, readPage } from "./read-events.ts";
import type { Found, Paging } from "./search.ts";

type MembershipChange = Omit<DatedChange, "calendarId"> &
  Pick<Happening, "actor" | "requestedBy"> & { group: string; through: string[] };

/** The changes of members, newest first, of the groups through which the calendar could be reached at the time. */
export async function membershipChangesOf(
  deps: Dependencies,
  calendar: string,
  paging: Paging,
): Promise<Found<MembershipChange>> {
  const { items, next } = await readPage(deps, { ...paging, calendar, type: ["member"] });
  return { items: items.flatMap(({ event }) => (event ? membershipChangeIn(event) : [])), next };
}

function membershipChangeIn(event: Happening): MembershipChange {
  const { actor, at, requestedBy, through = [] } = event;
  const { calendarId, ...change } = datedChangeSchema.parse({ ...event, observedAt: at });
  return { ...change, group: addressOf(calendarId), through, requestedBy, actor };
}

export interface ActivitySearch extends Pick<EventSearch, "calendar" | "from" | "limit" | "since" | "until"> {
  by?: string | undefined;
}

/** Who asked aclwatch for what, newest first. `aclwatch verify` reads this list, so it leaves out no stored entry. */
export async function listActivity(
  deps: Dependencies,
  { by, calendar, ...search }: ActivitySearch,
): Promise<Found<Activity>> {
  // The reader's own filters refuse a calendar that was never watched, but a failed request may name one.
  const matches = (activity: Activity): boolean =>
    (!by || isSamePerson(by, activity.by)) && (!calendar || activity.calendars.includes(calendar));
  const { items, next } = await readPage(
    deps,
    { ...search, type: ["request", "settings"], asStored: true },
    ({ activity }) => activity !== undefined && matches(activity),
  );
  return { items: items.flatMap(({ activity }) => activity ?? []), next };
}
