// The grantees whose rules give a principal access.
import { granteeOf, type Scope } from "#core/calendars/rule";
import { CUSTOMER, groupId } from "#core/groups/group-id";
import { domainOf, isInternal } from "#core/identity/domain";
import { EVERYONE_AT, isPrincipal, type Principal, scopesReaching } from "#core/identity/principal";
import { CLOSED_LABELS } from "#core/people/closed-labels";
import { ALWAYS, clipped, END_OF_TIME } from "#core/queries/spans";
import type { Limits } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { closedAccounts, withAliases } from "../directory/accounts.ts";
import { everySpellingOf, groupAddresses, groupHistories } from "../directory/group-names.ts";
import { asGroup, groupsAbove, pathsFrom } from "../directory/nesting.ts";
import type { Period } from "../unknowns/gaps.ts";
import type { Audience } from "./access-query.ts";
import { followMemberships, groupsOf } from "./membership-spans.ts";

export interface Ways extends Required<Audience>, Limits {
  /** The principal's own grantees, and the groups that they are in. */
  scopes: Scope[];
  /** Those of `scopes` that need no membership. */
  direct: Scope[];
  /** The spellings under which groups may list the principal. */
  members: Scope[];
}

/** The ways in at one time, or now. */
export async function waysIn(deps: Dependencies, typed: Principal, at: number | undefined): Promise<Ways> {
  const { config } = deps;
  if (!config.people) {
    const notes = ["Groups are not expanded: access through membership of a group is not listed."];
    return {
      scopes: scopesReaching(typed),
      direct: scopesReaching(typed),
      members: [],
      reachOf: () => [ALWAYS],
      isShared: (scope) => !isPrincipal(typed, scope),
      noteOn: () => undefined,
      unknowns: [],
      notes,
    };
  }
  const principal = await withAliases(deps, typed, at);
  const own = scopesReaching(principal);
  const address = principal.find(({ type }) => type === "user")?.value;
  const isUser = address !== undefined && isInternal(config, address);
  const members = principal.filter(({ type }) => type === "user" || type === "group" || type === EVERYONE_AT);
  const asMember = isUser ? [...members, { type: CUSTOMER }] : members;
  const ascent = await groupsAbove(deps, asMember, at);
  const time = { since: at ?? END_OF_TIME, until: at ?? END_OF_TIME };
  const memberships = await followMemberships(asMember, time, (member) => groupsOf(deps, member));
  const sinceIn = (group: Scope): string =>
    memberships.get(granteeOf(group))?.spans[0]?.since ?? ALWAYS.since;
  const theirs = pathsFrom(ascent, members);
  const everyones = pathsFrom(ascent, [{ type: CUSTOMER }]);
  const closed = (await closedAccounts(deps, address ? [address] : [], at)).get(address ?? "");
  const spellings = await everySpellingOf(deps, [...ascent.paths.keys()]);
  const addresses = await groupAddresses(deps, spellings, at);
  const addressOf = (scope: Scope): string => addresses.get(granteeOf(scope)) ?? "";
  const groups = spellings.filter(
    (scope) => ascent.paths.has(addressOf(scope)) && !isPrincipal(principal, scope),
  );

  const domains = isUser
    ? [...config.internalDomains, ...members.map(({ value = "" }) => domainOf(value))]
    : [];
  const otherDomains = [...new Set(domains)]
    .map((value) => ({ type: "domain", value }))
    .filter((scope) => !scope.value.startsWith("*") && !isPrincipal(own, scope));
  return {
    scopes: [...own, ...groups, ...otherDomains],
    direct: [...own, ...otherDomains],
    members: asMember,
    reachOf(scope) {
      if (!isPrincipal(groups, scope)) return [ALWAYS];
      const group = addressOf(scope);
      return [
        {
          ...ALWAYS,
          since: sinceIn(asGroup(group)),
          through: ascent.paths.get(group),
          paths: theirs.get(group),
        },
      ];
    },
    isShared: (scope) =>
      !isPrincipal(principal, scope) &&
      (!["group", "user"].includes(scope.type) || everyones.has(addressOf(scope))),
    noteOn: (scope) =>
      isPrincipal(otherDomains, scope)
        ? `${granteeOf(scope)} is listed because a rule for one of a company's domains seems to reach the users of all of them. Google does not document that.`
        : undefined,
    unknowns: ascent.unknowns,
    notes: closed ? [`The account ${address} is ${CLOSED_LABELS[closed]}.`] : [],
  };
}

/** The ways in at the period's end, but with every group that they were in during it, for as long as they were. */
export async function waysDuring(deps: Dependencies, principal: Principal, period: Period): Promise<Ways> {
  const ways = await waysIn(deps, principal, period.until);
  const atStart = period.since > 0 ? await groupsAbove(deps, ways.members, period.since) : undefined;
  const isDirect = (scope: Scope): boolean => isPrincipal(ways.direct, scope);
  const groups = await followMemberships(ways.members, period, (member) => groupsOf(deps, member));
  const reached = [...groups.values()].map(({ scope }) => scope.value ?? "");
  const indirect = (await everySpellingOf(deps, reached)).filter((scope) => !isDirect(scope));
  const histories = await groupHistories(deps, indirect);
  return {
    ...ways,
    unknowns: [...ways.unknowns, ...(atStart?.unknowns ?? [])],
    scopes: [...ways.direct, ...indirect],
    reachOf(scope) {
      if (isDirect(scope)) return [ALWAYS];
      const spans = (histories.get(granteeOf(scope)) ?? []).flatMap(({ address, ...kept }) =>
        (groups.get(groupId(address))?.spans ?? []).flatMap((span) => clipped(span, kept)),
      );
      return spans.map(({ path, ...span }) => ({ ...span, through: path }));
    },
  };
}
