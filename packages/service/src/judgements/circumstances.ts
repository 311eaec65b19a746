import pMap from "p-map";
import type { Calendar, Part } from "#core/calendars/record";
import type { Rule, Scope } from "#core/calendars/rule";
import type { Config } from "#core/config/config";
import { followed, groupsAmong, newGroup } from "#core/groups/group";
import { addressOf, groupId } from "#core/groups/group-id";
import { isPrimaryCalendar } from "#core/identity/address";
import { domainOf, isInternal } from "#core/identity/domain";
import { unknownAccount } from "#core/people/account";
import type { Circumstances } from "#core/policy/judge-severity";
import type { Dependencies } from "../dependencies.ts";
import { colleaguesAmong, readAccounts } from "../records/accounts.ts";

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
 * What judging needs to know, for a calendar that has `rules`. It covers the grantees in `scopes`, by default all
 * of them, and reads nothing unless `people` is on.
 */
export async function circumstancesOf(
  deps: Dependencies,
  { dataOwner, formerIds = [], id, type, userId }: Part<"discovery" | "identity" | "person">,
  rules: Rule[],
  scopes = rules.map(({ scope }) => scope),
): Promise<Circumstances> {
  const { config, now, self, store } = deps;
  const colleagues = await colleaguesAmong(deps, scopes);
  const [groups, accounts, former] = await Promise.all([
    store.calendars.getMany(groupsAmong(scopes, config).map(groupId)),
    readAccounts(deps, [...insidersAmong(scopes, config), ...colleagues]),
    store.calendars.getMany(formerIds),
  ]);
  const [owner, second] = rules.filter(({ role }) => role === "owner");
  return {
    config,
    self,
    calendarId: id,
    now: now(),
    // A former id may have been given to someone else since.
    formerIds: former.flatMap((calendar) => (calendar.userId === userId ? calendar.id : [])),
    onlyOwner: !second && owner?.scope.type === "user" ? owner.scope.value : undefined,
    dataOwner: type === "secondary" ? dataOwner : undefined,
    groups: new Map(
      groups.flatMap((group) => {
        const { found, summary, summaryCauses: causes, version, watched } = group;
        const goneSince = isStaleGroup(group, config) ? group.gap?.since : undefined;
        const isNews = version > 0 || found !== undefined;
        return watched ? [[addressOf(group.id), { summary, causes, goneSince, isNews }]] : [];
      }),
    ),
    accounts,
    colleagues,
  };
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
      await queues.sendSync({ calendarId: group.id, trigger: "push", requestedAt: now(), correlationId });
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
  const unfollowed = scopes.filter(({ value = "" }) => isNew || !groups?.has(value));
  await followGroups(deps, unfollowed, isNew, correlationId);
  const unknown = insidersAmong(scopes, deps.config).filter((address) => !accounts?.has(address));
  await pMap(
    unknown,
    (address) => deps.store.accounts.create({ ...unknownAccount(address), isNews: isNew }),
    { concurrency: 10 },
  );
}
