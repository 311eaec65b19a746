// How the calendars stand to a policy, a page at a time, with the reasons why that may not be the whole truth.
import type { Calendars } from "#core/queries/filters";
import type { Dependencies } from "../dependencies.ts";
import { withNamedAccounts } from "../directory/accounts.ts";
import { unmatchedInPolicy } from "../directory/places.ts";
import { caveatsOfFindings } from "../queries/finding-caveats.ts";
import type { Paging } from "../queries/search.ts";
import { checkPolicy, unresolvedInPolicy } from "./check-policy.ts";
import { agreementOf, sharingOf } from "./compare-intents.ts";
import { requireIntent } from "./conform.ts";
import { walk } from "./walk-calendars.ts";

const PEOPLE_OFF = "`people` is off in the running config, so aclwatch knows no group's members yet.";

/** With `intent`, only the calendars of that intent. */
export async function listAgreements(
  deps: Dependencies,
  search: Calendars & Paging & { intent?: string | undefined },
) {
  const { calendar, from, intent } = search;
  requireIntent(deps.config, intent);
  const { items, next, calendarCount } = await walk(deps, search, (each) => agreementOf(deps, each));
  const unresolved = from ? [] : await unresolvedInPolicy(deps);
  const caveats = await caveatsOfFindings(deps, { calendar, cursor: from }, unresolved);
  const chosen = items.filter(({ intents }) => !intent || intents.some(({ name }) => name === intent));
  return { items: chosen, calendarCount, ...caveats, next };
}

export async function exportSharing(deps: Dependencies, search: Calendars & Paging) {
  const page = await walk(deps, search, sharingOf);
  const caveats = await caveatsOfFindings(deps, { calendar: search.calendar, cursor: search.from }, []);
  return { ...page, ...caveats };
}

/** The findings that the policy in `text` would open, change and close. */
export async function checkConfig(deps: Dependencies, text: string, paging: Paging) {
  // No other request needs the YAML parser, so it is kept out of a cold start.
  const { withPolicyOf } = await import("#core/config/load");
  const { config, lacksPeople } = withPolicyOf(text, deps.config);
  const under = await withNamedAccounts({ ...deps, config });
  const { unknownGroups, ...page } = await checkPolicy(under, paging);
  const unresolved = paging.from
    ? []
    : [
        ...(lacksPeople ? [PEOPLE_OFF] : []),
        ...(await unresolvedInPolicy(under)),
        ...(await unmatchedInPolicy(under)).map(({ message }) => message),
      ];
  const { blind, warnings } = await caveatsOfFindings(deps, { cursor: paging.from }, unresolved);
  const unknown = unknownGroups.map((address) => `The members of ${address} are not known.`);
  return { ...page, warnings: [...warnings, ...unknown], blind: blind || unknown.length > 0 };
}
