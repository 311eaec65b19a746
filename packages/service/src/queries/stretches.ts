// The two questions that the query of access answers: what one principal could see, and who could see one calendar.

import { granteeOf, type Scope } from "#core/calendars/rule";
import { groupsAmong } from "#core/groups/group";
import { EVERYONE_AT, type Principal } from "#core/identity/principal";
import { ALWAYS, clipped, touches } from "#core/queries/spans";
import { isWhole } from "#core/rebuild/rebuild";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import { joinLimits, NO_LIMITS } from "#core/unknowns/unknown";
import { seriesOf } from "#store/records/timelines";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { groupHistories } from "../directory/group-names.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import {
  type CalendarRule,
  queryAccess,
  type Reach,
  type StretchPage,
  type StretchSearch,
} from "./access-query.ts";
import { followMemberships, membersOf } from "./membership-spans.ts";
import { NOT_EXPANDED } from "./people.ts";
import { unknownsOfGroups } from "./unseen-calendars.ts";
import { type Ways, waysDuring } from "./ways-in.ts";

export type { StretchSearch };

export interface PrincipalFilter {
  principal: Principal;
  via?: string | undefined;
  shared?: boolean | undefined;
}

/** The stretches of one principal's access, by calendar. */
export async function stretchesOfPrincipal(
  deps: Dependencies,
  search: StretchSearch & PrincipalFilter,
): Promise<StretchPage> {
  const ways = await waysDuring(deps, search.principal, search);
  return accessOfPrincipal(deps, ways, search);
}

export async function accessOfPrincipal(
  deps: Dependencies,
  ways: Ways,
  search: StretchSearch & PrincipalFilter,
): Promise<StretchPage> {
  const { from, limit, shared, via } = search;
  const rebuild = await readRebuild(deps);
  const scopes = ways.scopes
    .filter(({ type }) => !via || type === via || (type === EVERYONE_AT && via !== "default"))
    .filter((scope) => shared === undefined || shared === ways.isShared(scope));
  // One more rule tells whether there is a next page, and another where that one's rows end.
  const rules = deps.store.changes.timelines(scopes, {
    from: from?.[0],
    pageSize: limit + 2,
    rebuilding: !isWhole(rebuild, "grantees"),
  });
  const reachOf: Ways["reachOf"] = (scope) => (via && scope.type !== via ? [] : ways.reachOf(scope));
  const page = await queryAccess(deps, rules, { ...ways, reachOf }, search);
  return { ...page, ...joinLimits(from ? NO_LIMITS : ways, page) };
}

/** The stretches of everyone's access to one calendar, by rule. With `people`, a group's members are listed too. */
export async function stretchesOfCalendar(
  deps: Dependencies,
  calendarId: string,
  search: StretchSearch & { people?: boolean | undefined },
): Promise<StretchPage & { groups: Set<string> }> {
  const { from, people } = search;
  await findCalendar(deps, calendarId);
  const expanded = new Set<string>();
  const rules = await rulesDuring(deps, calendarId, search);
  const named = await groupHistories(deps, people ? rules.map(({ scope }) => scope) : []);
  const reachOf = async (scope: Scope): Promise<Reach[]> => {
    const members = await followMemberships([scope], search, async (inner) => {
      const nested = groupsAmong([inner], deps.config).map((address) => ({ ...ALWAYS, address }));
      const histories = inner === scope ? (named.get(granteeOf(scope)) ?? []) : nested;
      const memberships = histories
        .filter((kept) => touches(kept, search))
        .map(async ({ address, ...kept }) => {
          expanded.add(address);
          return (await membersOf(deps, address)).flatMap((each) => clipped(each, kept));
        });
      return (await Promise.all(memberships)).flat();
    });
    const within = [...members]
      .sort(([a], [b]) => compareText(a, b))
      .flatMap(([principal, { spans }]) =>
        spans.map(({ path, ...span }) => ({
          ...span,
          principal,
          through: [scope.value ?? "", ...path.slice(0, -1)].reverse(),
        })),
      );
    return [{ ...ALWAYS, principal: granteeOf(scope) }, ...within];
  };
  const page = await queryAccess(deps, rules, { reachOf }, search);
  const notes = people && !from && !deps.config.people ? [NOT_EXPANDED] : [];
  // A later page may be the first to reach a group.
  const ofGroups = from ? await unknownsOfGroups(deps, expanded, search) : [];
  return { ...page, ...joinLimits(page, { unknowns: ofGroups, notes }), groups: expanded };
}

/** A rule in force at some time in the period was so at its start, or is in one of its changes. */
async function rulesDuring(
  { store }: Dependencies,
  calendarId: string,
  { from, since, until }: StretchSearch,
): Promise<CalendarRule[]> {
  const rules = new Map<string, CalendarRule>();
  const add = (ruleId: string, scope: Scope): unknown =>
    rules.set(seriesOf({ calendarId, ruleId }), { calendarId, ruleId, scope });
  const { found, next } = await store.versions.at(calendarId, iso(since));
  for (const { id, scope } of (found ?? next)?.rules ?? []) add(id, scope);
  const changes = store.changes.list({ calendarId, since: iso(since), until: iso(until), pageSize: 250 });
  for await (const { change } of changes) add(change.ruleId, change.scope);
  // A rule that was first seen after the period may already have been granted in it.
  const { next: after } = await store.versions.at(calendarId, iso(until));
  for (const { ruleId, scope } of after?.changes ?? []) add(ruleId, scope);
  return [...rules]
    .filter(([series]) => series >= (from?.[0] ?? ""))
    .sort(([a], [b]) => compareText(a, b))
    .map(([, rule]) => rule);
}
