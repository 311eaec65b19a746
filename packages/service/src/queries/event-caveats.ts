import { readingSchema } from "#core/attribution/audit-entry";
import { isGroup } from "#core/groups/group-id";
import { worstOf } from "#core/policy/severity";
import { isAclwatchActor } from "#core/queries/filters";
import { plural } from "#core/text";
import { iso } from "#core/time";
import { asksFor } from "#core/timeline/event-types";
import type { CalendarGap } from "#store/records/gaps";
import type { Dependencies } from "../dependencies.ts";
import { blindness } from "../health/report.ts";
import {
  ATTRIBUTION_OFF,
  blindSpotsOfSearch,
  misdatedChanges,
  unjudgedAt,
  unseenGroups,
} from "../unknowns/caveats.ts";
import { widerForm } from "./access.ts";
import { groupsEverIn } from "./memberships.ts";
import { type EventSearch, readEvents } from "./read-events.ts";

/** Why a search of events may not find all that happened. */
export async function caveatsOfEvents(deps: Dependencies, search: EventSearch): Promise<string[]> {
  const { calendar, principal = [], since = 0, type, until } = search;
  const has = (noun: string): boolean => asksFor(type, noun);
  const end = until ?? deps.now();
  const matters = (gap: CalendarGap): boolean => gap.since > 0 && (has("member") || !isGroup(gap.calendarId));
  const all = await Promise.all([
    blindness(deps, { since, until: end }, calendar),
    blindSpotsOfSearch(deps, search, since, end, matters).then(({ warnings }) => warnings),
    calendar && !isGroup(calendar) && has("member")
      ? unseenGroups(deps, await groupsEverIn(deps, calendar), { since, until: end })
      : [],
    search.selectors && deps.config.people && has("member")
      ? "Changes of groups' members are not listed under a selector. Ask for one calendar, or for all."
      : [],
    until === undefined ? [] : misdatedChanges(deps),
    search.actor && !isAclwatchActor(search.actor) ? actorCaveat(deps) : [],
    widerForm(deps, principal, undefined),
    has("rule") && !has("audit") ? unobservedChanges(deps, search) : [],
    has("finding") ? unjudgedAt(deps, since, calendar) : [],
  ]);
  return all.flat();
}

async function actorCaveat({ config, store }: Dependencies): Promise<string> {
  if (!config.attribution) return ATTRIBUTION_OFF;
  const { count, readUpTo = 0 } = (await store.progress.get("audit", readingSchema)) ?? {};
  const read = count ? `has been read up to ${iso(readUpTo)}` : "has not been read yet";
  const ours = config.undo.enabled ? " What they had aclwatch change is listed as made by `aclwatch`." : "";
  return `Google's audit log ${read}. It can be hours late, so the latest changes may have no actor yet.${ours}`;
}

/** For an answer that is made from listings: warns of the changes that only Google's audit log saw. */
export async function unobservedChanges(
  deps: Dependencies,
  search: Omit<EventSearch, "limit" | "from">,
): Promise<string[]> {
  const { items, next } = await readEvents(deps, { ...search, type: ["audit"], limit: 100, from: undefined });
  if (items.length === 0 && !next) return [];
  const count = items.length > 0 ? `${next ? "at least " : ""}${plural(items.length, "change")}` : "changes";
  const worst = items.length > 0 ? ` The worst is ${worstOf(items)}.` : "";
  return [
    `Not shown here: Google's audit log tells of ${count} too brief for any listing to see.${worst} See \`aclwatch changes --unobserved\`, or the Changes page.`,
  ];
}
