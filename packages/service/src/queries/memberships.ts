// The joins and leavings that touch a calendar.
import type { Calendar } from "#core/calendars/record";
import { groupsAmong } from "#core/groups/group";
import { addressOf, groupId } from "#core/groups/group-id";
import type { DatedChange } from "#core/history/change";
import { iso } from "#core/time";
import { mergeSorted } from "#store/table/shards";
import type { Dependencies } from "../dependencies.ts";
import { groupAddresses, groupHistories } from "../directory/group-names.ts";
import { asGroup, groupsAbove } from "../directory/nesting.ts";
import { takePage } from "../page.ts";
import { gapAt } from "../unknowns/gaps.ts";

/** How many changes are searched for the groups that a calendar, or a group, has had. */
const MAX_SEARCHED = 1000;

/** Yields the changes of every group that ever led to the calendar. `through` is set if it did at the change's time. */
export async function* memberChangesReaching(
  deps: Dependencies,
  calendar: Calendar,
  from: string | undefined,
  pageSize: number,
): AsyncGenerator<{ position: string; change: DatedChange; through: string[] | undefined }> {
  const groups = await groupsEverIn(deps, calendar.id);
  const paths = new Map<string, string[] | undefined>();
  const sources = [...groups].map((address) => deps.store.members.changes(groupId(address), from, pageSize));
  for await (const { position, change } of mergeSorted(sources, (row) => row.position, true)) {
    const key = `${change.calendarId} ${change.version}`;
    if (!paths.has(key))
      paths.set(
        key,
        await pathAt(deps, calendar, addressOf(change.calendarId), Date.parse(change.observedAt)),
      );
    yield { position, change, through: paths.get(key) };
  }
}

/** The groups from `address` up to one that the calendar's rules named at that time. Undefined if there was none. */
export async function pathAt(
  deps: Dependencies,
  calendar: Calendar,
  address: string,
  at: number,
): Promise<string[] | undefined> {
  const gap = await gapAt(deps, calendar, at);
  // The gap before the baseline outlasts it if the worker that stored the baseline died, so there the versions decide.
  if (gap?.cause === "stopped" && gap.since > 0) return undefined;
  const [{ found }, { paths }] = await Promise.all([
    deps.store.versions.at(calendar.id, iso(at)),
    groupsAbove(deps, [asGroup(address)], at),
  ]);
  const addresses = await groupAddresses(deps, found?.rules.map(({ scope }) => scope) ?? [], at);
  const named = [...addresses.values()];
  return [[address], ...[...paths.values()].map((path) => [address, ...path])].find((path) =>
    named.includes(path.at(-1) ?? ""),
  );
}

/** The addresses of the groups that have led to the calendar at any time. */
export async function groupsEverIn(deps: Dependencies, id: string): Promise<Set<string>> {
  const { config, store } = deps;
  if (!config.people) return new Set();
  // A group that was ever named is still named, or else is in the change that removed it.
  const everIn = async (
    subject: string,
    changes: AsyncIterable<{ change: DatedChange }>,
  ): Promise<string[]> => {
    const [head, { items }] = await Promise.all([
      store.versions.head(subject),
      takePage(changes, MAX_SEARCHED),
    ]);
    const scopes = [...(head?.rules ?? []), ...items.map(({ change }) => change)].map(({ scope }) => scope);
    if (subject !== id) return groupsAmong(scopes, config);
    const histories = await groupHistories(deps, scopes);
    return [...histories.values()].flat().map(({ address }) => address);
  };
  const groups = new Set(await everIn(id, store.changes.list({ calendarId: id, pageSize: 100 })));
  for (const address of groups)
    for (const inner of await everIn(groupId(address), store.members.changes(groupId(address))))
      groups.add(inner);
  return groups;
}
