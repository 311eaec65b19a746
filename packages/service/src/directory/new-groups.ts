// A rule may name a group, or an alias of one, that is newer than the directory's last reading.
import pMap from "p-map";
import type { Scope } from "#core/calendars/rule";
import { isPrimaryCalendar } from "#core/identity/address";
import { domainOf, isInternal } from "#core/identity/domain";
import { type Account, heldBy, holderAt, unknownAccount } from "#core/people/account";
import { asFailure, GoogleError } from "#google/errors";
import type { GoogleDependencies } from "../dependencies.ts";
import { directoryDomains } from "./accounts.ts";

/** The rest are left to the directory's next reading, so that the version's alert is not held up. */
const MAX_LOOKED_UP = 10;

/** Asks Google whether the company's addresses that nobody is known to have are groups'. Returns whether any is. */
export async function lookUpNewGroups(
  deps: GoogleDependencies,
  scopes: Scope[],
  accounts: Map<string, Account> | undefined,
): Promise<boolean> {
  const { admin, config, now, signal, store } = deps;
  const isUnheld = (account: Account | undefined): boolean =>
    !holderAt(account) || account?.status === "gone";
  const unheld = scopes.flatMap(({ value = "" }) =>
    isInternal(config, value) && isPrimaryCalendar(value) && isUnheld(accounts?.get(value)) ? value : [],
  );
  const domains = unheld.length > 0 ? await directoryDomains(deps) : undefined;
  const lookUp = async (address: string): Promise<boolean> => {
    const caller = { reader: config.google.admin, signal, expectsRefusal: true };
    const group = await admin.findGroup(caller, address).catch(asFailure);
    if (group instanceof GoogleError) return false;
    for (const own of new Set([group.email, ...group.aliases, address])) {
      const known = (await store.accounts.get(own)) ?? unknownAccount(own);
      await store.accounts.update(known, (current) => heldBy(current, group, now()));
    }
    return true;
  };
  const asked = unheld.filter((address) => domains?.has(domainOf(address))).slice(0, MAX_LOOKED_UP);
  return (await pMap(asked, lookUp)).includes(true);
}
