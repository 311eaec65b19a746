import * as z from "zod";
import { type Gap, gapSchema } from "#core/calendars/gap";
import { iso } from "#core/time";
import { type Items, open } from "../table/items.ts";
import { readShards, shardOf } from "../table/shards.ts";
import type { Item } from "../table/table.ts";

/** Stands in for the end time of a gap that is still open. It sorts after every real time. */
const OPEN = "open";

const rowSchema = gapSchema.extend({ calendarId: z.string() });
export type CalendarGap = z.infer<typeof rowSchema>;

function itemOf(calendarId: string, gap: Gap): Item {
  const end = gap.until === undefined ? OPEN : iso(gap.until);
  const keys = {
    pk: `GAP#${calendarId}`,
    sk: iso(gap.since),
    listKey: shardOf("GAPS", calendarId),
    listSort: `${end} ${calendarId}`,
  };
  return { ...keys, calendarId, ...gap };
}

/** Stores gaps: the periods in which a calendar was unreadable, not watched, or overdue for a listing. */
export class Gaps {
  readonly #items: Items;

  constructor(items: Items) {
    this.#items = items;
  }

  save(calendarId: string, gap: Gap): Promise<void> {
    // A late replay of a gap's start must not reopen it.
    return gap.until === undefined ? this.add(calendarId, gap) : this.#items.put(itemOf(calendarId, gap));
  }

  /** Stores the gap unless the calendar has one with the same start. */
  async add(calendarId: string, gap: Gap): Promise<void> {
    await this.#items.create(itemOf(calendarId, gap));
  }

  /** Returns all of a calendar's gaps, oldest first. */
  of(calendarId: string): Promise<Gap[]> {
    return Array.fromAsync(this.#items.read({ partition: `GAP#${calendarId}` }), (item) =>
      open(gapSchema, item),
    );
  }

  /** Returns the calendar's latest gap that began at or before `time`. */
  async latest(calendarId: string, time: number): Promise<Gap | undefined> {
    const item = await this.#items.first({ partition: `GAP#${calendarId}`, to: iso(time), descending: true });
    return item && open(gapSchema, item);
  }

  /** Yields every calendar's gaps that had not ended by `time`, including those that began later. */
  async *endingAfter(time: number, pageSize: number): AsyncGenerator<CalendarGap> {
    const range = { index: "list", partition: "GAPS", from: iso(time + 1), pageSize } as const;
    for await (const item of readShards(this.#items, range, "listSort")) yield open(rowSchema, item);
  }
}
