// Rules can name one group in several ways: by its main address or an alias, as a `group` or as a `user`.
import pMap from "p-map";
import { granteeOf, type Scope } from "#core/calendars/rule";
import { groupBehind } from "#core/groups/group";
import { groupId } from "#core/groups/group-id";
import { isInternal } from "#core/identity/domain";
import { type Account, addressesAt, groupHolding } from "#core/people/account";
import { ALWAYS, type Span, STILL } from "#core/queries/spans";
import { iso } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { readAccounts } from "./accounts.ts";

/** A grantee that stands for one of the company's groups. */
export interface GroupName {
  scope: Scope;
  /** The address under which the members are kept, at the time asked for. */
  address: string;
  /** The same for all times. An alias has a history of its own if it was followed before it was known to be one. */
  histories: (Span & { address: string })[];
}

/** Those of the grantees that stood for a group at the time `at`, or do now, by their rules' ids. */
export async function groupNamesAmong(
  deps: Dependencies,
  scopes: Scope[],
  at?: number,
  known?: Map<string, Account>,
): Promise<Map<string, GroupName>> {
  const { config } = deps;
  if (!config.people) return new Map();
  const addresses = scopes.flatMap(({ value = "" }) =>
    value.includes("@") && isInternal(config, value) ? value : [],
  );
  const accounts = known ?? (await readAccounts(deps, [...new Set(addresses)], at));
  const named = scopes.flatMap((scope) => {
    const main = groupBehind(scope, accounts, config, at);
    return main ? { scope, main } : [];
  });
  const nameOf = async ({ main, scope }: (typeof named)[number]): Promise<[string, GroupName]> => {
    const histories = await historiesOf(deps, scope.value ?? "", main);
    const current = histories.find(({ until }) => until === STILL || (at !== undefined && iso(at) < until));
    return [granteeOf(scope), { scope, address: current?.address ?? main, histories }];
  };
  return new Map(await pMap(named, nameOf, { concurrency: 10 }));
}

async function historiesOf(
  { store }: Dependencies,
  spelled: string,
  main: string,
): Promise<GroupName["histories"]> {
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

/** Whether the group is followed, and its summary is up to date with a listing. */
export async function isGroupRead(store: Dependencies["store"], address: string): Promise<boolean> {
  const { gap, summary, watched } = (await store.calendars.get(groupId(address))) ?? {};
  return watched === true && summary !== undefined && gap?.cause !== "stopped";
}

/** The address under which the members of the group that someone asks about are kept. */
export async function keptAddressOf(deps: Dependencies, value: string, at?: number): Promise<string> {
  const names = await groupNamesAmong(deps, [{ type: "group", value }], at);
  return names.get(groupId(value))?.address ?? value;
}

/** Every grantee that may stand for one of the groups. A group that is followed under an alias has only that. */
export async function spellingsOf(deps: Dependencies, groups: string[], at?: number): Promise<Scope[]> {
  const accounts = await readAccounts(deps, groups, at);
  const addresses = groups.flatMap((address) =>
    groupHolding(accounts.get(address), at) === address ? addressesAt(accounts, address, at) : address,
  );
  return [...new Set(addresses)].flatMap((value) => {
    const main = groupHolding(accounts.get(value), at);
    if (!main) return groups.includes(value) ? [{ type: "group", value }] : [];
    return ["group", "user"].map((type) => ({ type, value }));
  });
}
