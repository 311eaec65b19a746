import pMap from "p-map";
import type { Scope } from "#core/calendars/rule";
import { addressOf, isGroup } from "#core/groups/group-id";
import { iso } from "#core/time";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { groupAddresses } from "../directory/group-names.ts";
import { asGroup, groupsAbove } from "../directory/nesting.ts";
import { withSelected } from "../directory/places.ts";
import type { Question } from "./question.ts";

/** Keeps the unknowns of the calendars that are selected, or of the groups that lead to the one calendar. */
export async function bearingOn(
  deps: Dependencies,
  question: Question,
  unknowns: Unknown[],
): Promise<Unknown[]> {
  const { calendar, selectors, until } = question;
  if (unknowns.length === 0) return unknowns;
  if (!calendar) {
    const marked = await Array.fromAsync(
      withSelected(deps, selectors, unknowns, ({ subject }) => [subject ?? ""], question.selectedAt),
    );
    return marked.flatMap(({ isSelected, ...unknown }) =>
      isSelected || !unknown.subject || isGroup(unknown.subject) ? unknown : [],
    );
  }
  const named = new Set(
    (await groupAddresses(deps, await granteesAt(deps, calendar, until), until)).values(),
  );
  const leadsThere = async (unknown: Unknown): Promise<Unknown[]> => {
    if (!unknown.subject) return [unknown];
    const address = addressOf(unknown.subject);
    const { paths } = await groupsAbove(deps, [asGroup(address)], until);
    return [address, ...paths.keys()].some((each) => named.has(each)) ? [unknown] : [];
  };
  return (await pMap(unknowns, leadsThere, { concurrency: 10 })).flat();
}

export async function granteesAt({ store }: Dependencies, id: string, time: number): Promise<Scope[]> {
  const { found } = await store.versions.at(id, iso(time));
  return found?.rules.map(({ scope }) => scope) ?? [];
}
