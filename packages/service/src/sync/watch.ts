import pMap from "p-map";
import { type State, stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { newCalendar, started, stopped, withReader } from "#core/calendars/transitions/identity";
import { foldName } from "#core/calendars/typed-calendar";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { type Page, takePage } from "../page.ts";

/**
 * Starts watching a calendar, with `as` as its reader. If `as` is left out, the calendar keeps the reader that
 * it has; null resets it to the default reader.
 */
export function watchCalendar(
  { now, store }: Dependencies,
  id: string,
  as?: string | null,
): Promise<Calendar> {
  return store.calendars.update(newCalendar(id), (current) =>
    started(as === undefined ? current : withReader(current, as ?? undefined), "api", now()),
  );
}

export async function unwatchCalendar(deps: Dependencies, id: string, by: string): Promise<Calendar> {
  return deps.store.calendars.update(await findCalendar(deps, id), (current) =>
    stopped(current, "api", "unwatched", deps.now(), by),
  );
}

export function listCalendars(
  { now, store }: Dependencies,
  limit: number,
  from?: string,
  { state, search = "" }: { state?: State | undefined; search?: string | undefined } = {},
): Promise<Page<Calendar>> {
  const wanted = foldName(search);
  const keep = (calendar: Calendar): boolean =>
    (!wanted || foldName(`${calendar.id} ${calendar.name ?? ""}`).includes(wanted)) &&
    (!state || stateOf(calendar, now()) === state);
  return takePage(store.calendars.list({ from, pageSize: limit + 1 }), limit, { keep });
}

export interface Wanted {
  id: string;
  /** The user as whom to read it. Null clears that. */
  as?: string | null | undefined;
}

export function watchCalendars(deps: Dependencies, calendars: Wanted[]): Promise<Calendar[]> {
  return pMap(calendars, ({ id, as }) => watchCalendar(deps, id, as), { concurrency: 10 });
}
