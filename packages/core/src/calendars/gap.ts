import * as z from "zod";
import { happenedBy } from "../clock.ts";

/** A period in which aclwatch could not see a calendar's rules. */
export const gapSchema = z.object({
  /** `unchecked` means that a listing was overdue: it kept failing, or aclwatch was down for over a recheck interval. */
  cause: z.enum(["unreadable", "stopped", "unchecked"]),
  since: z.number(),
  until: z.number().optional(),
  /** True if the gap ended with a successful listing, and false if another gap replaced it. */
  recovered: z.boolean().optional(),
  reason: z.string().optional(),
  /** Who unwatched the calendar through the API. */
  by: z.string().optional(),
  message: z.string().optional(),
  /** True if the fault lies with our credentials, not with this calendar. */
  credentials: z.boolean().optional(),
  /** Set if the fault lies with this reader, whom Google refuses for every calendar. */
  reader: z.string().optional(),
  /** True if the calendar had never been listed when the gap began. */
  neverRead: z.boolean().optional(),
  /** When the last listing before it began. A change since then is seen only after the gap. */
  listedAt: z.number().optional(),
  /** On the gap before the first listing of a new calendar or group: when it was found. Before that it exposed nothing. */
  foundAt: z.number().optional(),
});
export type Gap = z.infer<typeof gapSchema>;

/** Whether a person or the settings have stopped the watching of a calendar that is still there. */
export function hidesCalendar({ reason }: Pick<Gap, "reason">): boolean {
  return reason === "unwatched" || reason === "unconfigured";
}

/** Whether Google no longer has a calendar with this id. */
export function isOver({ reason }: Pick<Gap, "reason">): boolean {
  return reason === "gone" || reason === "renamed";
}

/** Whether the gap was open at some time from `from` to `to`. */
export function overlaps({ since, until }: Gap, from: number, to: number, now: number): boolean {
  return happenedBy(since, now) <= to && (until === undefined || from < happenedBy(until, now));
}
