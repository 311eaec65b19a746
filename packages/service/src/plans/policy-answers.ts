// How the calendars stand to a policy, a page at a time, with the reasons why that may not be the whole truth.

import { groupId } from "#core/groups/group-id";
import type { Calendars } from "#core/queries/filters";
import { joinLimits, type Limits, NO_LIMITS, type Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { withNamedAccounts } from "../directory/accounts.ts";
import { unmatchedInPolicy } from "../directory/places.ts";
import { limitsOfFindings } from "../queries/findings.ts";
import type { Paging } from "../queries/search.ts";
import { checkPolicy, unknownOfSelector, unresolvedInPolicy } from "./check-policy.ts";
import { agreementOf, sharingOf } from "./compare-intents.ts";
import { requireIntent } from "./conform.ts";
import { walk } from "./walk-calendars.ts";

const PEOPLE_OFF: Unknown = {
  kind: "members_not_known",
  detail: "off",
};

/** With `intent`, only the calendars of that intent. */
export async function listAgreements(
  deps: Dependencies,
  search: Calendars & Paging & { intent?: string | undefined },
) {
  const { from, intent } = search;
  requireIntent(deps.config, intent);
  const { items, next, calendarCount } = await walk(deps, search, (each) => agreementOf(deps, each));
  const limits = from
    ? NO_LIMITS
    : joinLimits(await limitsOfWalk(deps, search), await unresolvedInPolicy(deps));
  const chosen = items.filter(({ intents }) => !intent || intents.some(({ name }) => name === intent));
  return { items: chosen, calendarCount, ...limits, next };
}

export async function exportSharing(deps: Dependencies, search: Calendars & Paging) {
  const page = await walk(deps, search, sharingOf);
  return { ...page, ...(search.from ? NO_LIMITS : await limitsOfWalk(deps, search)) };
}

/** A walk's items may all be on later pages, so its first page always says what it covers. */
function limitsOfWalk(deps: Dependencies, { calendar, selectors }: Calendars): Promise<Limits> {
  return limitsOfFindings(deps, { calendar, selectors, isEmpty: true });
}

/** The findings that the policy in `text` would open, change and close. */
export async function checkConfig(deps: Dependencies, text: string, paging: Paging) {
  // No other request needs the YAML parser, so it is kept out of a cold start.
  const { withPolicyOf } = await import("#core/config/load");
  const { config, lacksPeople } = withPolicyOf(text, deps.config);
  const under = await withNamedAccounts({ ...deps, config });
  const { unknownGroups, ...page } = await checkPolicy(under, paging);
  const unread = unknownGroups.map(
    (address): Unknown => ({ kind: "members_not_known", subject: groupId(address) }),
  );
  if (paging.from) return { ...page, unknowns: unread };
  const limits = await Promise.all([
    limitsOfWalk(deps, {}),
    unresolvedInPolicy(under),
    unmatchedInPolicy(under).then((all) => all.map(unknownOfSelector)),
  ]);
  return { ...page, ...joinLimits(...limits, lacksPeople ? [PEOPLE_OFF] : [], unread) };
}
