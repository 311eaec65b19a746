import type * as z from "zod";
import { iso } from "../time.ts";

/** How one kind of small record is stored. */
export interface Layout<T> {
  /** The prefix of the records' keys, such as `CALENDAR`. */
  prefix: string;
  schema: z.ZodType<T>;
  /** For records that share partitions. By default each has its own. */
  keyOf?(id: string): { pk: string; sk: string };
  /** The record's partition of the `list` index, if the records are not all in one list. */
  listOf?(record: T): string;
  /** The record's sort key in the `list` index. A record without one is left out of that index. */
  positionOf?(record: T): string | undefined;
  descending?: boolean;
  /** When the schedule must next look at the record. Undefined keeps it out of the `due` index. */
  dueAt?(record: T): number | undefined;
  /** Puts the record in a partition of its own in the `due` index, where `flagged` finds it at no further write. */
  isFlagged?(record: T): boolean;
}

/** The part of a layout that lists its records by time, newest first. */
export const newestFirst = {
  positionOf: (record: { id: string } & ({ at: number } | { createdAt: number })): string =>
    `${iso("at" in record ? record.at : record.createdAt)} ${record.id}`,
  descending: true,
};
