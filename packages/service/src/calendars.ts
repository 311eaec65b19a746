import type { Calendar } from "#core/calendars/record";
import { NotFoundError } from "#core/errors";
import { LISTS, listOf } from "#core/groups/group-id";
import type { Dependencies, Storage } from "./dependencies.ts";
import { type Page, takePage } from "./page.ts";

/** Yields everything that has a history, beginning at the id `from`: the calendars, and then the groups. */
export async function* calendarsAndGroups(
  { store }: Storage,
  from: string | undefined,
  skip?: (error: unknown) => void,
): AsyncGenerator<Calendar> {
  const inGroups = from !== undefined && listOf(from) === LISTS.groups;
  if (!inGroups) yield* store.calendars.list({ from, skip });
  yield* store.calendars.list({ list: LISTS.groups, from: inGroups ? from : undefined, skip });
}

export async function findCalendar({ store }: Storage, id: string): Promise<Calendar> {
  const calendar = await store.calendars.get(id);
  if (!calendar) throw new NotFoundError(`${id} has never been watched.`);
  return calendar;
}

export function listGroups({ store }: Dependencies, limit: number, from?: string): Promise<Page<Calendar>> {
  return takePage(store.calendars.list({ list: LISTS.groups, from, pageSize: limit + 1 }), limit);
}
