import * as z from "zod";
import { STATES } from "#core/calendars/calendar";
import { gapSchema } from "#core/calendars/gap";
import { CALENDAR_TYPES } from "#core/calendars/record";
import { time } from "./common.ts";

export const calendarView = z
  .object({
    id: z.string(),
    state: z.enum(STATES),
    version: z.int().describe("The latest version, or 0 before the first"),
    judgement: z.int().describe("The latest judgement of its findings, or 0 if it has never had any"),
    name: z.string().nullable(),
    type: z.enum(CALENDAR_TYPES).nullable(),
    dataOwner: z.string().nullable(),
    as: z.string().nullable(),
    checkedAt: time.nullable(),
    channelExpiresAt: time.nullable(),
    error: z.string().nullable(),
    reason: z.string().nullable().describe("Why it is not simply watching, in a word"),
    formerIds: z.array(z.string()).optional().describe("Its ids before its user was renamed, oldest first"),
    renamedTo: z.string().optional(),
  })
  .meta({ id: "Calendar" });
export type CalendarView = z.infer<typeof calendarView>;

export const gapView = z
  .object({
    cause: gapSchema.shape.cause,
    since: time.nullable(),
    until: time.nullable(),
    reason: z.string().nullable(),
  })
  .meta({ id: "Gap", description: "A time in which a calendar was unreadable or not watched" });
export type GapView = z.infer<typeof gapView>;
