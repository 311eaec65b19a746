import { isGroup } from "#core/groups/group-id";
import { asksFor } from "#core/timeline/event-types";
import type { CalendarGap } from "#store/records/gaps";
import type { Dependencies } from "../dependencies.ts";
import { blindness } from "../health/report.ts";
import { widerForm } from "../queries/access.ts";
import { groupsEverIn } from "../queries/memberships.ts";
import {
  ATTRIBUTION_OFF,
  blindSpotsOfSearch,
  misdatedChanges,
  unjudgedAt,
  unseenGroups,
} from "../records/caveats.ts";
import type { EventSearch } from "./read-events.ts";

/** Why a search of events may not find all that happened. */
export async function caveatsOfEvents(deps: Dependencies, search: EventSearch): Promise<string[]> {
  const { calendar, principal = [], since = 0, type, until } = search;
  const has = (noun: string): boolean => asksFor(type, noun);
  const end = until ?? deps.now();
  const matters = (gap: CalendarGap): boolean => gap.since > 0 && (has("member") || !isGroup(gap.calendarId));
  const all = await Promise.all([
    blindness(deps, end, calendar),
    blindSpotsOfSearch(deps, search, since, end, matters).then(({ warnings }) => warnings),
    calendar && !isGroup(calendar) && has("member")
      ? unseenGroups(deps, await groupsEverIn(deps, calendar), { since, until: end })
      : [],
    until === undefined ? [] : misdatedChanges(deps),
    search.actor ? actorCaveat(deps, has("audit")) : [],
    widerForm(deps, principal, undefined),
    has("finding") ? unjudgedAt(deps, since, calendar) : [],
  ]);
  return all.flat();
}

function actorCaveat({ config }: Dependencies, hasUnobserved: boolean): string {
  if (!config.attribution) return ATTRIBUTION_OFF;
  const rest = hasUnobserved ? "" : " A grant that was withdrawn at once is among the unobserved changes.";
  return `Google's audit log can be hours late, so the latest changes may have no actor yet.${rest}`;
}
