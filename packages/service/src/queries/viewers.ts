// Who is behind a calendar's rules or within a group, now or at a time.
import type { Calendar } from "#core/calendars/record";
import { inThePast } from "#core/clock";
import { groupId } from "#core/groups/group-id";
import type { Summary } from "#core/groups/outsiders";
import { joinLimits } from "#core/unknowns/unknown";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { closedAccounts, colleaguesAmong } from "../directory/accounts.ts";
import { keptAddressOf } from "../directory/group-names.ts";
import { isOutsideMember } from "../directory/nesting.ts";
import { takePage } from "../page.ts";
import { withoutAdministrator } from "./no-administrator.ts";
import { peopleOf, summaryAt } from "./people.ts";
import { instantAt } from "./question.ts";
import { findVersion } from "./versions.ts";

const ADMINISTRATORS =
  "Super administrators can see every event, whatever the rules say, and are not listed.";

interface Search {
  at: number | undefined;
  limit: number;
  from: string | undefined;
}

/** Person by person, each with their highest role. Only the first page has unknowns. */
export async function listViewers(deps: Dependencies, id: string, { from = "", limit, ...search }: Search) {
  const at = inThePast(search.at, deps.now());
  const answer = await findVersion(deps, id, { at });
  const found = await peopleOf(deps, answer.version, at);
  const unread = await withoutAdministrator(deps, { calendar: id, ...instantAt(at, deps.now()) });
  const rest = found.people.filter(({ principal }) => principal >= from);
  const { items, next } = await takePage(rest, limit);
  const addresses = items.map(({ principal }) => principal);
  const closed = await closedAccounts(deps, addresses, at);
  return {
    ...answer,
    ...(from ? joinLimits() : joinLimits(answer, found, { unknowns: unread, notes: [ADMINISTRATORS] })),
    items: items.map((viewer) => ({ ...viewer, account: closed.get(viewer.principal) })),
    next: next?.principal,
  };
}

export async function listDirectMembers(
  deps: Dependencies,
  address: string,
  { from = "", limit, ...search }: Search,
) {
  const at = inThePast(search.at, deps.now());
  const answer = await findVersion(deps, groupId(await keptAddressOf(deps, address, at)), { at });
  const rest = answer.version.rules.filter(({ id }) => id >= from);
  const { items, next } = await takePage(rest, limit);
  const scopes = items.map(({ scope }) => scope);
  const addresses = scopes.flatMap(({ value }) => value ?? []);
  const closed = await closedAccounts(deps, addresses, at);
  const colleagues = await colleaguesAmong(deps, scopes);
  const members = items.map((rule) => ({
    ...rule,
    outsider: isOutsideMember(rule.scope, deps, colleagues),
    account: closed.get(rule.scope.value ?? ""),
  }));
  return { ...answer, items: members, next: next?.id };
}

/** The group as it is now, and the outsiders that it had at `time`. */
export async function groupAt(
  deps: Dependencies,
  address: string,
  time: number | undefined,
): Promise<{ group: Calendar; summary: Summary | undefined }> {
  const at = inThePast(time, deps.now());
  const kept = await keptAddressOf(deps, address, at);
  const group = await findCalendar(deps, groupId(kept));
  return { group, summary: at === undefined ? group.summary : await summaryAt(deps, kept, at) };
}
