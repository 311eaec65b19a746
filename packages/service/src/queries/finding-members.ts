// Whom a finding lets in through one of the company's groups. A finding itself names only the first few.
import { strengthOf } from "#core/calendars/role";
import type { Scope } from "#core/calendars/rule";
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { denialsNaming } from "#core/intents/names";
import type { Finding } from "#core/policy/finding";
import { liveSelectors } from "#core/policy/fingerprint";
import { judgeRisk } from "#core/policy/judge-severity";
import { type Selection, selects } from "#core/queries/filters";
import { appliesOn, type Place } from "#core/selectors/selector";
import type { FindingRow } from "#store/records/findings";
import type { Dependencies } from "../dependencies.ts";
import { accountsNamedIn, colleaguesAmong, withAliases } from "../directory/accounts.ts";
import { keptAddressOf } from "../directory/group-names.ts";
import { groupsWithin, isOutsideMember } from "../directory/nesting.ts";
import { placeOf } from "../directory/places.ts";

const addressOf = ({ guest, value }: Scope): string => guest ?? value ?? "";

export interface MemberSearch extends Pick<Selection, "domain" | "principal"> {
  at?: number | undefined;
  /** How to give each finding's `members`, if at all. */
  members?: "addresses" | "domains" | undefined;
}

export type MatchedRow = FindingRow & { isKept: boolean; members?: string[] | undefined };

/** Keeps the candidates whose rule names whoever is asked about, or lets them in through a group. */
export async function* withMembers<Row extends FindingRow>(
  deps: Dependencies,
  { at, domain, members: form, ...filter }: MemberSearch,
  rows: AsyncIterable<Row>,
  isCandidate: (row: Row) => boolean,
): AsyncGenerator<MatchedRow> {
  const principal = filter.principal && (await withAliases(deps, filter.principal, at));
  const isAsked = (scope: Scope): boolean =>
    selects({ domain, principal }, { scope, calendarIds: [], severity: "info" });
  // A finding does not say whether a member is a person, or another company's group.
  const isAskedMember = (value: string): boolean =>
    ["user", "group"].some((type) => isAsked({ type, value }));
  const askedMembersOf = membersOfFindings(deps, at, isAskedMember);
  const allMembersOf = membersOfFindings(deps, at, () => true);
  const match = async (row: Row): Promise<MatchedRow> => {
    if (!isCandidate(row)) return { ...row, isKept: false };
    const { scope } = row.finding;
    const isNamed = isAsked(scope) || (scope.guest !== undefined && isAskedMember(scope.guest));
    if (isNamed && !form) return { ...row, isKept: true };
    const found = await (isNamed ? allMembersOf : askedMembersOf)(row.finding);
    const members = form === "domains" ? [...new Set(found.map(domainOf))] : form && found;
    return { ...row, members, isKept: isNamed || found.length > 0 };
  };
  for await (const row of rows) yield await match(row);
}

/**
 * Returns a function that gives the addresses of all the outsiders and denied people whom a finding counts, at `at` or
 * now, as far as they are `isWanted`. It reads each group at most once.
 */
function membersOfFindings(
  deps: Dependencies,
  at: number | undefined,
  isWanted: (address: string) => boolean,
): (finding: Finding) => Promise<string[]> {
  const { allow, deny } = deps.config.policy;
  const local = [...allow, ...deny].filter(({ calendars }) => calendars);
  const groups = new Map<string, Promise<Scope[]>>();
  const answers = new Map<string, Promise<string[]>>();
  const placeFor = async (id: string): Promise<Place> => {
    const calendar = local.length > 0 && (await deps.store.calendars.get(id));
    return calendar ? (await placeOf(deps, calendar, liveSelectors(deps.config), at)).place : [];
  };
  return async (finding) => {
    const {
      calendarId,
      denied = [],
      deniedCount = 0,
      outsiderCount = 0,
      outsiders = [],
      role,
      scope,
    } = finding;
    const named = [...outsiders, ...denied];
    if (named.length >= outsiderCount + deniedCount) return [...new Set(named)].filter(isWanted);
    const place = await placeFor(calendarId);
    const { value: group = "" } = scope;
    // A group's findings on thousands of calendars are mostly alike.
    const applying = local.map((entry) => appliesOn(entry, place));
    return once(
      answers,
      JSON.stringify([group, role, outsiderCount, deniedCount, named, applying]),
      async () => {
        const members = await once(groups, group, () => membersOf(deps, group, at));
        const counted = await Promise.all([
          outsidersAmong(deps, members, finding, place, at),
          deniedAmong(deps, members, finding, place),
        ]);
        return [...new Set([...named, ...counted.flat().map(addressOf)])].filter(isWanted);
      },
    );
  };
}

function once<T>(known: Map<string, T>, key: string, make: () => T): T {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}

async function membersOf(deps: Dependencies, group: string, at: number | undefined): Promise<Scope[]> {
  const members = new Map<string, Scope>();
  for await (const { version } of groupsWithin(deps, await keptAddressOf(deps, group, at), at))
    for (const { scope } of version?.rules ?? [])
      if (scope.value) members.set(identityOf(scope.value), scope);
  return [...members.values()];
}

async function outsidersAmong(
  deps: Dependencies,
  members: Scope[],
  { calendarId, outsiderCount = 0, outsiders = [], role }: Finding,
  place: Place,
  at = deps.now(),
): Promise<Scope[]> {
  if (outsiders.length >= outsiderCount) return [];
  const { config, self } = deps;
  const colleagues = await colleaguesAmong(deps, members);
  const outside = members.filter((scope) => isOutsideMember(scope, deps, colleagues));
  const exposed = outside.filter((scope) =>
    judgeRisk({ scope, role }, { config, self, calendarId, place, now: at }),
  );
  // If the finding counts more, it was made under other allowances, and any outsider may be among them.
  return exposed.length < outsiderCount ? outside : exposed;
}

async function deniedAmong(
  deps: Dependencies,
  members: Scope[],
  { denied = [], deniedCount = 0, role }: Finding,
  place: Place,
): Promise<Scope[]> {
  if (denied.length >= deniedCount) return [];
  const { deny } = deps.config.policy;
  const denialsOf = denialsNaming(deny, deps.config, await accountsNamedIn(deps, deny));
  return members.filter((scope) =>
    denialsOf(scope).some(
      (denial) => appliesOn(denial, place) && strengthOf(role) > strengthOf(denial.above),
    ),
  );
}
