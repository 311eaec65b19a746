// When a group's members change, the policy may select their calendars differently.
import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import type { Scope } from "#core/calendars/rule";
import { groupsAmong } from "#core/groups/group";
import { addressOf, CUSTOMER } from "#core/groups/group-id";
import { addressesAt } from "#core/people/account";
import { liveSelectors } from "#core/policy/fingerprint";
import { ownerOf, subjectsOf } from "#core/selectors/selector";
import type { Dependencies } from "../dependencies.ts";
import { readAccounts } from "../directory/accounts.ts";
import { calendarsNaming, requestJudging } from "../directory/judge-again.ts";
import { groupsWithin, withGroupsAbove } from "../directory/nesting.ts";

/** For more people than this, it costs less to read every calendar's record than to search for each person's rules. */
const MANY = 500;

/** Has the calendars of those who have joined or left judged again, if the policy selects by this group or one above it. */
export async function reselect(
  deps: Dependencies,
  id: string,
  members: Scope[],
  correlationId: string,
): Promise<void> {
  const selected = subjectsOf(liveSelectors(deps.config), "members");
  if (selected.length === 0 || members.length === 0) return;
  if (!(await withGroupsAbove(deps, addressOf(id))).some((address) => selected.includes(address))) return;

  const all = [members];
  for (const address of groupsAmong(members, deps.config))
    for await (const { version } of groupsWithin(deps, address))
      all.push(version?.rules.map(({ scope }) => scope) ?? []);
  const isEveryone = all.flat().some(({ type }) => type === CUSTOMER);
  const listed = [...new Set(all.flat().flatMap(({ type, value }) => (type === "user" && value) || []))];
  const accounts = await readAccounts(deps, isEveryone ? [] : listed);
  const people = new Set(listed.flatMap((address) => addressesAt(accounts, address)));
  const judge = async (calendar: Calendar): Promise<void> => {
    const owner = calendar.watched && calendar.version > 0 && ownerOf(calendar);
    if (owner && (isEveryone || people.has(owner))) await requestJudging(deps, calendar.id, correlationId);
  };
  const candidates =
    isEveryone || people.size > MANY ? deps.store.calendars.list() : await calendarsOf(deps, [...people]);
  await pMap(candidates, judge, { concurrency: 25 });
}

/** An owner has a rule on each of their secondary calendars. */
async function calendarsOf(deps: Dependencies, people: string[]): Promise<Calendar[]> {
  const named = await calendarsNaming(
    deps,
    people.map((value) => ({ type: "user", value })),
  );
  const secondary = named.flatMap(({ calendar }) => (people.includes(calendar.id) ? [] : calendar));
  return [...(await deps.store.calendars.getMany(people)), ...secondary];
}
