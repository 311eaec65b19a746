import * as z from "zod";
import { type Gap, gapSchema } from "#core/calendars/gap";
import { iso } from "#core/time";
import { type Items, open } from "../table/items.ts";
import { readShards, shardOf } from "../table/shards.ts";
import type { Item, Key } from "../table/table.ts";

/** Stands in for the end time of a gap that is still open. It sorts after every real time. */
const OPEN = "open";

const STARTS = "GAP-START";

const rowSchema = gapSchema.extend({ calendarId: z.string() });
export type CalendarGap = z.infer<typeof rowSchema>;

function startKey(calendarId: string, { since }: Gap): Key {
  return { pk: shardOf(STARTS, calendarId), sk: `${iso(since)} ${calendarId}` };
}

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

  async save(calendarId: string, gap: Gap): Promise<void> {
    // A late replay of a gap's start must not reopen it.
    if (gap.until === undefined) return this.add(calendarId, gap);
    await this.index(calendarId, [gap]);
    await this.#items.put(itemOf(calendarId, gap));
  }

  /** Writes the rows by which all calendars' gaps are found by their start. The gaps' own index is by their end. */
  index(calendarId: string, gaps: Gap[]): Promise<void> {
    const begun = gaps.filter(({ since }) => since > 0);
    return this.#items.writeMany(begun.map((gap) => ({ ...startKey(calendarId, gap), calendarId, ...gap })));
  }

  /** Stores the gap unless the calendar has one with the same start. */
  async add(calendarId: string, gap: Gap): Promise<void> {
    await this.index(calendarId, [gap]);
    await this.#items.create(itemOf(calendarId, gap));
  }

  async remove(calendarId: string, gap: Gap): Promise<void> {
    await this.#items.writeMany([], [startKey(calendarId, gap)]);
    await this.#items.remove(itemOf(calendarId, gap));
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

  /** Yields all calendars' gaps whose start, or end, lies between two positions, newest first. A position begins with a time. */
  async *list(
    by: "since" | "until",
    from: string,
    to: string,
    pageSize: number,
  ): AsyncGenerator<CalendarGap> {
    const range = { from, to, pageSize, descending: true };
    const items =
      by === "since"
        ? readShards(this.#items, { ...range, partition: STARTS }, "sk")
        : readShards(this.#items, { ...range, index: "list", partition: "GAPS" }, "listSort");
    for await (const item of items) yield open(rowSchema, item);
  }

  /** Yields every calendar's gap that is open now. */
  async *open(pageSize: number): AsyncGenerator<CalendarGap> {
    const range = { index: "list", partition: "GAPS", from: OPEN, pageSize } as const;
    for await (const item of readShards(this.#items, range, "listSort")) yield open(rowSchema, item);
  }

  /** Yields every calendar's gaps that had not ended by `time`, including those that began later. */
  async *endingAfter(time: number, pageSize: number): AsyncGenerator<CalendarGap> {
    const range = { index: "list", partition: "GAPS", from: iso(time + 1), pageSize } as const;
    for await (const item of readShards(this.#items, range, "listSort")) yield open(rowSchema, item);
  }
}
