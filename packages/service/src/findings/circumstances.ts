import pMap from "p-map";
import type { Calendar, Part } from "#core/calendars/record";
import { granteeOf, type Rule, type Scope } from "#core/calendars/rule";
import { followed, newGroup } from "#core/calendars/transitions/group";
import type { Config } from "#core/config/config";
import { groupBehind, groupsAmong } from "#core/groups/group";
import { groupId } from "#core/groups/group-id";
import { isPrimaryCalendar } from "#core/identity/address";
import { domainOf, isInternal } from "#core/identity/domain";
import { type Intended, intend } from "#core/intents/intended";
import { type Denial, entriesOf, type Intent } from "#core/intents/intent";
import { type Account, unknownAccount } from "#core/people/account";
import type { Circumstances, KnownGroup } from "#core/policy/circumstances";
import { liveSelectors } from "#core/policy/fingerprint";
import { appliesOn, typeTag } from "#core/selectors/selector";
import type { Dependencies } from "../dependencies.ts";
import { accountsNamedIn, colleaguesAmong, readAccounts } from "../directory/accounts.ts";
import { groupAddresses } from "../directory/group-names.ts";
import { asGroup } from "../directory/nesting.ts";
import { type Placed, placeOf } from "../directory/places.ts";

function insidersAmong(scopes: Scope[], config: Config): string[] {
  const isInsider = (address: string): boolean => isInternal(config, address) && isPrimaryCalendar(address);
  return config.people
    ? scopes.flatMap(({ type, value }) => (type === "user" && value && isInsider(value) ? value : []))
    : [];
}

/** Whether Google says that there is no such group. */
export function isGroupGone({ gap }: Part<"checking">): boolean {
  return gap?.cause === "unreadable" && gap.reason === "notFound";
}

/** Google says the same of another company's group, so it counts only if the group is known to have been ours. */
export function isStaleGroup(group: Calendar, { google: { admin = "" } }: Config): boolean {
  return isGroupGone(group) && (group.version > 0 || domainOf(group.id) === domainOf(admin));
}

/**
 * What judging needs to know, for a calendar, not a group, that has `rules`. It covers the grantees in `scopes`, by default all
 * of them, and reads nothing unless `people` is on.
 */
export async function circumstancesOf(
  deps: Dependencies,
  calendar: Placed,
  rules: Rule[],
  scopes = rules.map(({ scope }) => scope),
): Promise<Circumstances> {
  const { config, store } = deps;
  const { dataOwner, formerIds = [], id, type, userId } = calendar;
  const [known, former] = await Promise.all([
    granteeCircumstances(deps, id, scopes),
    store.calendars.getMany(formerIds),
  ]);
  const owners = rules.flatMap(({ role, scope }) => (role === "owner" ? scope : []));
  // A former id may have been given to someone else since.
  const ownIds = former.flatMap((each) => (each.userId === userId ? each.id : []));
  return {
    ...known,
    ...(await selectionOf(deps, { ...calendar, formerIds: ownIds }, rules)),
    now: deps.now(),
    formerIds: ownIds,
    onlyOwner: onlyUser(owners),
    soleInternalOwner:
      typeTag(id) === "type:secondary"
        ? onlyUser(owners.filter(({ value = "" }) => isInternal(config, value)))
        : undefined,
    dataOwner: type === "secondary" ? dataOwner : undefined,
  };
}

/** The part of the circumstances that is about the people and groups in `scopes`, of a calendar or group `id`. */
export async function granteeCircumstances(
  deps: Dependencies,
  id: string,
  scopes: Scope[],
): Promise<Circumstances> {
  const { config, now, self } = deps;
  const colleagues = await colleaguesAmong(deps, scopes);
  const addresses = [...insidersAmong(scopes, config), ...groupsAmong(scopes, config), ...colleagues];
  const accounts = await readAccounts(deps, [...new Set(addresses)]);
  const groups = await knownGroups(deps, scopes, accounts);
  return { config, self, calendarId: id, now: now(), groups, accounts, colleagues };
}

/** The followed groups that the grantees stand for, by the address that each grantee spells. */
async function knownGroups(
  deps: Dependencies,
  scopes: Scope[],
  accounts: Map<string, Account>,
): Promise<Map<string, KnownGroup>> {
  const addresses = await groupAddresses(deps, scopes, undefined, accounts);
  const records = await deps.store.calendars.getMany([...addresses.values()].map(groupId));
  const byId = new Map(records.map((group) => [group.id, group]));
  const known = new Map<string, KnownGroup>();
  for (const scope of scopes) {
    const address = addresses.get(granteeOf(scope)) ?? "";
    const group = byId.get(groupId(address));
    if (!group?.watched) continue;
    known.set(scope.value ?? "", {
      address,
      isIndirect: scope.type !== "group" || scope.value !== address,
      summary: group.summary,
      causes: group.summaryCauses,
      goneSince: isStaleGroup(group, deps.config) ? group.gap?.since : undefined,
      isNews: group.version > 0 || group.found !== undefined,
      isRead: group.version > 0,
    });
  }
  return known;
}

function onlyUser([first, second]: Scope[]): string | undefined {
  return !second && first?.type === "user" ? first.value : undefined;
}

/** What selects the calendar, and the intents and denials that therefore apply to `rules`. */
export async function selectionOf(
  deps: Dependencies,
  calendar: Placed,
  rules: Rule[],
): Promise<Pick<Circumstances, "firstRead" | "intended" | "place">> {
  const { firstRead, place } = await placeOf(deps, calendar, liveSelectors(deps.config));
  const { deny, intents } = deps.config.policy;
  const applies = (entry: Denial | Intent): boolean => appliesOn(entry, place);
  return {
    firstRead,
    place,
    intended: await intendedBy(deps, deny.filter(applies), intents.filter(applies), rules),
  };
}

export async function intendedBy(
  deps: Dependencies,
  deny: Denial[],
  intents: Intent[],
  rules: Rule[],
): Promise<Intended | undefined> {
  if (deny.length + intents.length === 0) return undefined;
  const entries = entriesOf({ deny, intents });
  return intend({ deny, intents }, rules, deps.config, await accountsNamedIn(deps, entries));
}

/** Begins to follow the company's groups among the grantees. `isNew` says that they are no part of an onboarding. */
export async function followGroups(
  deps: Dependencies,
  scopes: Scope[],
  isNew: boolean,
  correlationId: string,
): Promise<void> {
  const { config, now, queues, store } = deps;
  const addresses = groupsAmong(scopes, config);
  const known = new Map(
    (await store.calendars.getMany(addresses.map(groupId))).map((group) => [group.id, group]),
  );
  const follow = async (address: string): Promise<void> => {
    const before = known.get(groupId(address)) ?? newGroup(address);
    const group = await store.calendars.update(before, (current) => followed(current, isNew, now()));
    // An onboarding waits for the ticks, which keep to Google's quota.
    if (isNew && group !== before)
      await queues.sendSync({
        calendarId: group.id,
        trigger: "recheck",
        hurry: true,
        requestedAt: now(),
        correlationId,
      });
  };
  await pMap(addresses, follow, { concurrency: 10 });
}

/** Has aclwatch find out about the grantees of which `circumstances` know nothing. */
export async function askAbout(
  deps: Dependencies,
  scopes: Scope[],
  { accounts, groups }: Circumstances,
  isNew: boolean,
  correlationId: string,
): Promise<void> {
  const unfollowed = scopes.flatMap((scope) => {
    const main = groupBehind(scope, accounts, deps.config);
    return main && (isNew || groups?.get(scope.value ?? "")?.address !== main) ? asGroup(main) : [];
  });
  await followGroups(deps, unfollowed, isNew, correlationId);
  const unknown = insidersAmong(scopes, deps.config).filter((address) => !accounts?.has(address));
  await pMap(
    unknown,
    (address) => deps.store.accounts.create({ ...unknownAccount(address), isNews: isNew }),
    { concurrency: 10 },
  );
}
