// Rules can name one group in several ways: by its main address or an alias, as a `group` or as a `user`.
import pMap from "p-map";
import { granteeOf, type Scope } from "#core/calendars/rule";
import type { Config } from "#core/config/config";
import { groupBehind } from "#core/groups/group";
import { groupId, isGroup } from "#core/groups/group-id";
import { isInternal } from "#core/identity/domain";
import type { Account } from "#core/people/account";
import { ALWAYS, clipped, END_OF_TIME, type Span, STILL, touches } from "#core/queries/spans";
import { iso } from "#core/time";
import type { Dependencies } from "../dependencies.ts";

/** For this span, the members of the group that a grantee stands for are kept under this address. */
type History = Span & { address: string };

/** For each grantee that has ever stood for one of the company's groups, by its rule's id: which, and when. */
export async function groupHistories(
  deps: Dependencies,
  scopes: Scope[],
  known?: Map<string, Account>,
): Promise<Map<string, History[]>> {
  const { config, store } = deps;
  const named = scopes.filter(
    ({ value = "" }) => config.people && value.includes("@") && isInternal(config, value),
  );
  const addresses = named.map(({ value = "" }) => value);
  const accounts = known ?? new Map((await store.accounts.getMany(addresses)).map((each) => [each.id, each]));
  const entryOf = async (scope: Scope): Promise<[string, History[]]> => {
    const histories: History[] = [];
    for (const { address, ...span } of mainAddressesOf(scope, accounts, config))
      for (const kept of await historiesOf(deps, scope.value ?? "", address))
        histories.push(...clipped(kept, span));
    return [granteeOf(scope), histories];
  };
  return new Map(await pMap(named, entryOf, { concurrency: 10 }));
}

/** For each grantee that stood for a group at the time `at`, or does now: the address under which its members are kept. */
export async function groupAddresses(
  deps: Dependencies,
  scopes: Scope[],
  at = END_OF_TIME,
  known?: Map<string, Account>,
): Promise<Map<string, string>> {
  const addresses = new Map<string, string>();
  for (const [ruleId, histories] of await groupHistories(deps, scopes, known))
    for (const history of histories)
      if (touches(history, { since: at, until: at })) addresses.set(ruleId, history.address);
  return addresses;
}

/** An address can pass from one group to another or to a user, or be given up. */
function mainAddressesOf(scope: Scope, accounts: Map<string, Account>, config: Config): History[] {
  const { holders = [], staleSince = 0 } = accounts.get(scope.value ?? "") ?? {};
  const turns = [0, staleSince, ...holders.map(({ since }) => since)]
    .sort((a, b) => a - b)
    .map((time) => ({ since: time ? iso(time) : "", address: groupBehind(scope, accounts, config, time) }))
    .filter(({ address }, index, all) => index === 0 || address !== all[index - 1]?.address);
  return turns.flatMap(({ address, since }, index) =>
    address ? { address, since, until: turns[index + 1]?.since ?? STILL } : [],
  );
}

/** An alias has a history of its own if it was followed before it was known to be one. */
async function historiesOf({ store }: Dependencies, spelled: string, main: string): Promise<History[]> {
  const alias = spelled === main ? undefined : await store.calendars.get(groupId(spelled));
  if (!alias?.version) return [{ ...ALWAYS, address: main }];
  const { next: first } = await store.versions.at(groupId(main), iso(0));
  if (!first || (alias.watched && !(await isGroupRead(store, main))))
    return [{ ...ALWAYS, address: spelled }];
  return [
    { ...ALWAYS, until: first.observedAt, address: spelled },
    { ...ALWAYS, since: first.observedAt, address: main },
  ];
}

/** Whether the group is followed, and its summary comes from a listing. */
export async function isGroupRead(store: Dependencies["store"], address: string): Promise<boolean> {
  const { gap, published = 0, watched } = (await store.calendars.get(groupId(address))) ?? {};
  return watched === true && published > 0 && gap?.cause !== "stopped";
}

/** The address under which the members of the group that someone asks about are kept. */
export async function keptAddressOf(deps: Dependencies, value: string, at?: number): Promise<string> {
  return (await groupAddresses(deps, [{ type: "group", value }], at)).get(groupId(value)) ?? value;
}

/** Every grantee that may ever have stood for one of the groups. */
export async function everySpellingOf({ store }: Dependencies, groups: string[]): Promise<Scope[]> {
  const accounts = await store.accounts.getMany(groups);
  const aliases = accounts.flatMap(({ holders }) =>
    holders.flatMap(({ addresses, userId }) => (isGroup(userId) ? addresses : [])),
  );
  return [
    ...[...new Set([...groups, ...aliases])].map((value) => ({ type: "group", value })),
    ...[...new Set(aliases)].map((value) => ({ type: "user", value })),
  ];
}

/** The grantees that stand for one of the groups now. */
export async function spellingsOf(deps: Dependencies, groups: string[]): Promise<Scope[]> {
  const scopes = await everySpellingOf(deps, groups);
  const addresses = await groupAddresses(deps, scopes);
  return scopes.filter((scope) => groups.includes(addresses.get(granteeOf(scope)) ?? ""));
}
