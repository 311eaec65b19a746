import type { Principal } from "#core/identity/principal";
import { type Account, addressesAt, holderAt } from "#core/people/account";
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

/** The address, then the aliases and former addresses of its holder. */
export async function addressesOf(deps: Dependencies, address: string, at?: number): Promise<string[]> {
  return addressesAt(await readAccounts(deps, deps.config.people ? [address] : [], at), address, at);
}

/** Adds the other addresses of the user whom the principal may name. */
export async function withAliases(deps: Dependencies, principal: Principal, at?: number): Promise<Principal> {
  const address = principal.find(({ type }) => type === "user")?.value;
  const [, ...others] = address ? await addressesOf(deps, address, at) : [];
  return [...principal, ...others.map((value) => ({ type: "user", value }))];
}
