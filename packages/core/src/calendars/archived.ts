import type * as z from "zod";
import { fieldsSchema } from "./record.ts";

/** A calendar's or group's record, without its channels, and without the alerts that it still owes. */
export const archivedCalendarSchema = fieldsSchema.omit({
  channel: true,
  channelDueAt: true,
  channelTrouble: true,
  claim: true,
  days: true,
  excusedFor: true,
  findings: true,
  lastAction: true,
  layout: true,
  loading: true,
  missedPushAt: true,
  owed: true,
  published: true,
  recheckAt: true,
  retiring: true,
  revision: true,
  tally: true,
  unpublishedGaps: true,
  unpublishedTally: true,
});
export type ArchivedCalendar = z.infer<typeof archivedCalendarSchema>;
