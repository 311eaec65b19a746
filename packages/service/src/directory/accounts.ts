import * as z from "zod";
import type { Scope } from "#core/calendars/rule";
import { isGroup } from "#core/groups/group-id";
import { domainOf, isInternal } from "#core/identity/domain";
import type { Principal } from "#core/identity/principal";
import { entriesOf } from "#core/intents/intent";
import { type Account, addressesAt, holderAt, unknownAccount } from "#core/people/account";
import type { Closed } from "#core/people/closed-labels";
import type { Dependencies } from "../dependencies.ts";

/** The accounts of the addresses, and of the other addresses of whoever had them at the time `at`, or has them now. */
export async function readAccounts(
  { store }: Dependencies,
  addresses: string[],
  at?: number,
): Promise<Map<string, Account>> {
  const own = await store.accounts.getMany(addresses);
  const aliases = new Set(own.flatMap((account) => holderAt(account, at)?.addresses ?? [])).difference(
    new Set(addresses),
  );
  return new Map(
    [...own, ...(await store.accounts.getMany([...aliases]))].map((account) => [account.id, account]),
  );
}

/** The accounts of the company's addresses that these entries of the config name. */
export async function accountsNamedIn(
  deps: Dependencies,
  entries: { principal: Principal }[],
): Promise<Map<string, Account>> {
  if (deps.namedAccounts) return deps.namedAccounts;
  return readAccounts(deps, deps.config.people ? insidersNamedIn(deps, entries) : []);
}

/** For work on many calendars, which would otherwise read the accounts that the policy names again for each. */
export async function withNamedAccounts(deps: Dependencies): Promise<Dependencies> {
  return { ...deps, namedAccounts: await accountsNamedIn(deps, entriesOf(deps.config.policy)) };
}

/**
 * The accounts of the company's addresses that these entries name, and that the directory has never shown to exist. Their
 * status is `gone` once Google has said so.
 */
export async function unconfirmedAmong(
  deps: Dependencies,
  entries: { principal: Principal }[],
): Promise<Account[]> {
  const addresses = deps.config.people ? insidersNamedIn(deps, entries) : [];
  if (addresses.length === 0) return [];
  const [accounts, domains] = await Promise.all([readAccounts(deps, addresses), directoryDomains(deps)]);
  return addresses
    .filter((address) => domains?.has(domainOf(address)) ?? true)
    .map((address) => accounts.get(address) ?? unknownAccount(address))
    .filter(({ holders, status }) => holders.length === 0 && status !== "other");
}

function insidersNamedIn({ config }: Dependencies, entries: { principal: Principal }[]): string[] {
  const addresses = entries.flatMap(({ principal: [first] }) =>
    first?.value?.includes("@") && isInternal(config, first.value) ? first.value : [],
  );
  return [...new Set(addresses)];
}

/** The address, then the aliases and former addresses of its holder. */
export async function addressesOf(deps: Dependencies, address: string, at?: number): Promise<string[]> {
  return addressesAt(await readAccounts(deps, deps.config.people ? [address] : [], at), address, at);
}

/** Adds the other addresses of the user or group that the principal may name. */
export async function withAliases(deps: Dependencies, principal: Principal, at?: number): Promise<Principal> {
  const address = principal.find(({ type }) => type === "user" || type === "group")?.value;
  if (!address || !deps.config.people) return principal;
  const accounts = await readAccounts(deps, [address], at);
  const type = isGroup(holderAt(accounts.get(address), at)?.userId ?? "") ? "group" : "user";
  const [, ...others] = principal.some((scope) => scope.type === type)
    ? addressesAt(accounts, address, at)
    : [];
  // A rule of the type `user` may name a group too.
  const types = type === "group" ? principal.map((scope) => scope.type) : [type];
  return [...principal, ...types.flatMap((each) => others.map((value) => ({ type: each, value })))];
}

/** Those of the addresses whose account is suspended or gone, or is known to have been so by the time `at`. */
export async function closedAccounts(
  { config, store }: Dependencies,
  addresses: string[],
  at: number | undefined,
): Promise<Map<string, Closed>> {
  const accounts = await store.accounts.getMany(
    config.people ? addresses.filter((each) => isInternal(config, each)) : [],
  );
  return new Map(
    accounts.flatMap(({ id, staleSince = Number.POSITIVE_INFINITY, status }) =>
      (status === "suspended" || status === "gone") && (at === undefined || staleSince <= at)
        ? [[id, status]]
        : [],
    ),
  );
}

const domainsSchema = z.object({
  domains: z.array(z.string()),
  formerDomains: z.array(z.string()).default([]),
});

/** The domains in which the directory has users. Undefined if it has not been read. */
export async function directoryDomains({ config, store }: Dependencies): Promise<Set<string> | undefined> {
  const run = config.people && (await store.progress.get("people", domainsSchema));
  return run && new Set([...run.domains, ...run.formerDomains]);
}

/**
 * The addresses outside `internalDomains` that the directory gives to an insider. The domain must still be the company's,
 * as whoever registers it next would get the address.
 */
export async function colleaguesAmong(deps: Dependencies, scopes: Scope[]): Promise<Set<string>> {
  const { config, store } = deps;
  const outside = scopes.flatMap(({ type, value }) =>
    type === "user" && value && !isInternal(config, value) ? value : [],
  );
  const domains = (outside.length > 0 && (await directoryDomains(deps))) || new Set();
  const accounts = await store.accounts.getMany(outside.filter((address) => domains.has(domainOf(address))));
  const isColleague = (account: Account): boolean =>
    ["active", "suspended"].includes(account.status) &&
    isInternal(config, holderAt(account)?.addresses[0] ?? "");
  return new Set(accounts.filter(isColleague).map(({ id }) => id));
}
