import { pMapIterable } from "p-map";
import type { Calendar } from "#core/calendars/record";
import { InputError } from "#core/errors";
import { addressOf, isGroup } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import type { Circumstances } from "#core/policy/circumstances";
import type { Calendars } from "#core/queries/filters";
import { selectsPlace } from "#core/selectors/selector";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { withNamedAccounts } from "../directory/accounts.ts";
import { placeOf, requireResolved } from "../directory/places.ts";
import { circumstancesOf } from "../findings/circumstances.ts";
import { takeInTime } from "../page.ts";
import type { Found, Paging } from "../queries/search.ts";

export interface Walked<T> extends Found<T> {
  /** How many calendars this page has looked at, whether or not they gave an item. */
  calendarCount: number;
}

export interface Visit {
  calendar: Calendar;
  head: Version;
  circumstances: Circumstances;
}

/** Goes through the watched calendars as they were last listed, a page at a time. Google is not called. */
export async function walk<T>(
  deps: Dependencies,
  { calendar: only, from, limit, selectors }: Calendars & Paging,
  visit: (visited: Visit) => T[] | Promise<T[]>,
): Promise<Walked<T>> {
  if (only && isGroup(only))
    throw new InputError(
      `${only} is no calendar. For those of its members, write members:${addressOf(only)}`,
    );
  if (selectors) await requireResolved(deps, selectors);
  // For a single calendar, it is enough to read the accounts of the entries that apply to it.
  const shared = only ? deps : await withNamedAccounts(deps);
  const one = async (calendar: Calendar): Promise<{ id: string; items?: T[] }> => {
    const { id, watched } = calendar;
    const isChosen =
      watched && (!selectors || selectsPlace(selectors, (await placeOf(deps, calendar, selectors)).place));
    const head = isChosen && (await deps.store.versions.head(id));
    if (!head) return { id };
    return {
      id,
      items: await visit({
        calendar,
        head,
        circumstances: await circumstancesOf(shared, calendar, head.rules),
      }),
    };
  };
  const calendars = only ? [await findCalendar(deps, only)] : deps.store.calendars.list({ from });
  const page = await takeInTime(deps, pMapIterable(calendars, one, { concurrency: 20 }), limit);
  const visited = page.items.flatMap(({ items }) => (items ? [items] : []));
  return { items: visited.flat(), next: page.next?.id, calendarCount: visited.length };
}
