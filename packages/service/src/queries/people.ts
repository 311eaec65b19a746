import { granteeOf, type Rule, type Scope, strongestFirst } from "#core/calendars/rule";
import { groupsAmong } from "#core/groups/group";
import { groupId } from "#core/groups/group-id";
import type { Summary } from "#core/groups/outsiders";
import { summarize } from "#core/groups/summarize";
import type { Version } from "#core/history/version";
import { isPrimaryCalendar } from "#core/identity/address";
import { isOutsider } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { addressesAt } from "#core/people/account";
import { compareText } from "#core/text";
import { timeInDoubt } from "#core/unknowns/of-history";
import { joinLimits, type Limits, type Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { colleaguesAmong, readAccounts } from "../directory/accounts.ts";
import { groupAddresses } from "../directory/group-names.ts";
import { asGroup, groupsWithin, isOutsideMember, type Nested } from "../directory/nesting.ts";
import { keptPart } from "../unknowns/cut.ts";
import { unknownsOfGroups } from "./unseen-calendars.ts";

export const NOT_EXPANDED = "Groups are not expanded. To have them expanded, turn `people` on.";

export interface Viewer {
  /** An address, a domain, `public`, `customer` for everyone in the company, or a group whose members are not known. */
  principal: string;
  role: string;
  ruleId: string;
  /** The groups from the person's own to the one that the rule names. */
  through: string[];
  outsider: boolean;
  guest?: string | undefined;
}

export interface Expansion extends Limits {
  members: { scope: Scope; through: string[] }[];
}

/** Everyone in the group at `at`, at any depth. A group whose members are not known stands for them. */
export async function expandGroup(
  deps: Dependencies,
  address: string,
  at: number | undefined,
): Promise<Expansion> {
  const members: Expansion["members"] = [];
  const unknowns: Unknown[] = [];
  for await (const nested of groupsWithin(deps, address, at)) {
    const { path, version } = nested;
    unknowns.push(...(await doubtsOf(deps, nested, at)));
    if (!version) members.push({ scope: asGroup(path[0]), through: path.slice(1) });
    for (const { scope } of version?.rules ?? [])
      if (groupsAmong([scope], deps.config).length === 0) members.push({ scope, through: path });
  }
  return { members, unknowns };
}

/** The outsiders who were within the group at that time, apart from those whom today's config allowed then. */
export async function summaryAt(deps: Dependencies, address: string, at: number): Promise<Summary> {
  await keptPart(deps, { since: at, until: at });
  const { members } = await expandGroup(deps, address, at);
  const scopes = members.map(({ scope }) => scope);
  const colleagues = await colleaguesAmong(deps, scopes);
  const within = scopes.filter((scope) => isOutsideMember(scope, deps, colleagues));
  return summarize(within, { config: deps.config, self: deps.self, calendarId: groupId(address), now: at })
    .summary;
}

/** Everyone whom the version's rules gave access at `at`, each with their highest role, by principal. */
export async function peopleOf(
  deps: Dependencies,
  { calendarId, rules }: Pick<Version, "calendarId" | "rules">,
  at: number | undefined,
  expand = (address: string): Promise<Expansion> => expandGroup(deps, address, at),
): Promise<{ people: Viewer[] } & Limits> {
  const { config, self } = deps;
  const people = new Map<string, Viewer>();
  const unknowns: Unknown[] = [];
  // Groups list a member by their primary address, but a rule may spell an alias.
  const users = rules.flatMap(({ scope }) => (scope.type === "user" && scope.value) || []);
  const accounts = await readAccounts(deps, config.people ? users : [], at);
  const groups = await groupAddresses(
    deps,
    rules.map(({ scope }) => scope),
    at,
  );
  const spellings = users.map((address) => addressesAt(accounts, address, at));
  const keys = new Map(spellings.flatMap((all) => all.map((address) => [address, all.toSorted()[0]])));
  const add = ({ id: ruleId, role }: Rule, scope: Scope, through: string[]): void => {
    const { type, value } = scope;
    const principal = type === "default" ? "public" : (type !== "group" && value) || granteeOf(scope);
    const key = keys.get(principal) ?? identityOf(principal);
    const outsider = value ? isOutsider(value, { config, calendarId, self }) : type === "default";
    const known = people.get(key);
    if (!known || (known.role === role && through.length < known.through.length))
      people.set(key, { principal, role, ruleId, through, outsider, guest: scope.guest });
  };

  for (const rule of rules.toSorted(strongestFirst)) {
    const address = groups.get(granteeOf(rule.scope));
    // Nobody can sign in as a shared calendar or a room, though each names itself as an owner.
    if (!address && (rule.scope.value !== calendarId || isPrimaryCalendar(calendarId)))
      add(rule, rule.scope, []);
    const expansion = address ? await expand(address) : undefined;
    unknowns.push(...(expansion?.unknowns ?? []));
    for (const { scope, through } of expansion?.members ?? []) add(rule, scope, through);
  }
  const outside = [...people.values()].filter(({ outsider }) => outsider);
  const colleagues = await colleaguesAmong(
    deps,
    outside.map(({ principal }) => ({ type: "user", value: principal })),
  );
  for (const viewer of outside) viewer.outsider = !colleagues.has(viewer.principal);
  return {
    people: [...people.values()].sort((a, b) => compareText(a.principal, b.principal)),
    ...joinLimits({ unknowns, notes: config.people ? [] : [NOT_EXPANDED] }),
  };
}

async function doubtsOf(
  deps: Dependencies,
  { path: [address], next, version }: Nested,
  at = deps.now(),
): Promise<Unknown[]> {
  const id = groupId(address);
  const unseen = await unknownsOfGroups(deps, [address], { since: at, until: at });
  if (!version && unseen.length === 0) return [{ kind: "members_not_known", subject: id }];
  const what = `Version ${next?.version} of ${id} may already have been in force: it`;
  return [...unseen, ...(version && next ? timeInDoubt(next, what, at, deps.now()) : [])];
}
