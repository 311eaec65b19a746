import type * as z from "zod";
import { timelineEventSchema } from "#core/timeline/event";
import { searchPageOf } from "../http/schemas.ts";

export const eventView = timelineEventSchema.meta({ id: "Event" });
export type EventView = z.infer<typeof eventView>;

export const eventsView = searchPageOf(eventView);
export type EventsView = z.infer<typeof eventsView>;
