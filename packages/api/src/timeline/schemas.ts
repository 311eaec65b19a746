import type * as z from "zod";
import { timelineEventSchema } from "#core/timeline/event";
import { pageOf, time, warnings } from "../http/schemas.ts";

export const eventView = timelineEventSchema.meta({ id: "Event" });
export type EventView = z.infer<typeof eventView>;

export const eventsView = pageOf(eventView).extend({
  since: time.nullable(),
  until: time.nullable(),
  now: time,
  warnings,
});
export type EventsView = z.infer<typeof eventsView>;
