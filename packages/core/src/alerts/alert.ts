import * as z from "zod";
import { eventSchema } from "./event.ts";

/** An alert for the owner of a calendar that has none to mail is `skipped`, and `lastError` says why. */
export const ALERT_STATES = ["pending", "delivered", "failed", "skipped"] as const;

export const foldSchema = z.object({ id: z.string(), summary: z.string(), alertCount: z.int() });

/** One event on its way to one destination. Times are epoch milliseconds. */
export const alertSchema = z.object({
  id: z.string(),
  destination: z.string(),
  /** For mail: an address, `owner:<address>` or `owner`. */
  recipient: z.string().optional(),
  event: eventSchema,
  correlationId: z.string(),
  createdAt: z.number(),
  state: z.enum(ALERT_STATES),
  attempts: z.int(),
  lastAttemptAt: z.number().optional(),
  lastError: z.string().optional(),
  /** When the current round of attempts began. Asking for the alert to be sent again starts a new round. */
  tryingSince: z.number(),
  nextAttemptAt: z.number(),
  /** When `nextAttemptAt` was chosen. If this is in the future, the clock ran fast and the wait is ignored. */
  putOffAt: z.number().optional(),
  /** When the schedule queues the alert again, if it is still pending. */
  requeueAt: z.number(),
  /** It was sent again by hand after it had been given up, so newer alerts may have gone before it. */
  late: z.boolean().optional(),
  /** The message that delivered it together with other alerts. */
  foldedInto: foldSchema.optional(),
  revision: z.int(),
});
export type Alert = z.infer<typeof alertSchema>;

/**
 * A period in which Google refused our credentials, or one reader. The calendars that this makes unreadable
 * share the outage, and so one alert.
 */
export const outageSchema = z.object({
  id: z.string(),
  since: z.number(),
  /** When the outage last made another calendar unreadable. */
  lastAt: z.number(),
  until: z.number().optional(),
  revision: z.int(),
});
export type Outage = z.infer<typeof outageSchema>;
