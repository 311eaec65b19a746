import type { Scope } from "#core/calendars/rule";
import { choseNoPeople } from "#core/config/config";
import { isInternal } from "#core/identity/domain";
import { EVERYONE_AT } from "#core/identity/principal";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import type { Asked } from "./question.ts";
import { granteesAt } from "./relevance.ts";

/** Without an administrator no group can be read. That matters only if a rule has named one of the company's. */
export async function withoutAdministrator(
  deps: Dependencies,
  { calendar, since, until }: Asked,
): Promise<Unknown[]> {
  const { config, store } = deps;
  if (config.people || choseNoPeople(config)) return [];
  const unknown: Unknown[] = [{ kind: "members_not_known" }];
  const isOurGroup = ({ type, value = "" }: Scope): boolean => type === "group" && isInternal(config, value);
  if (calendar && since === until)
    return (await granteesAt(deps, calendar, until)).some(isOurGroup) ? unknown : [];
  // The index has no entry for all of a domain's subdomains.
  if (config.internalDomains.some((domain) => domain.startsWith("*"))) return unknown;
  const everyone = config.internalDomains.map((value) => ({ type: EVERYONE_AT, value }));
  const { items, next } = await takePage(store.changes.timelines(everyone, { pageSize: 1000 }), 1, {
    keep: ({ calendarId, scope, turns: [latest] }) =>
      isOurGroup(scope) &&
      calendarId === (calendar ?? calendarId) &&
      (latest?.after !== null || Date.parse(latest.observedAt) > (since ?? 0)),
  });
  return items.length > 0 || next ? unknown : [];
}
