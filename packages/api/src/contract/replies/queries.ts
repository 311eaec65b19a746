import * as z from "zod";
import { datedChangeSchema } from "#core/history/change";
import { severitySchema } from "#core/policy/severity-schema";
import { timelineEventSchema } from "#core/timeline/event";
import { calendarView, gapView } from "./calendars.ts";
import { calendarName, limitsView, pageOf, searchPageOf, time } from "./common.ts";
import { changeView } from "./history.ts";

export const datedChangeView = datedChangeSchema
  .extend({ ...changeView.shape, calendarName })
  .meta({ id: "DatedChange" });
export type DatedChangeView = z.infer<typeof datedChangeView>;

export const changesView = searchPageOf(datedChangeView);
export type ChangesView = z.infer<typeof changesView>;

const accessView = z
  .object({
    calendarId: z.string(),
    calendarName,
    role: z.string(),
    via: z.string().describe("The scope type of the rule"),
    through: z
      .array(z.string())
      .optional()
      .describe("The groups from the person's own to the one that the rule names"),
    paths: z
      .array(z.array(z.string()))
      .optional()
      .describe("The same from each of their own groups that leads there. Not for a period"),
    shared: z
      .boolean()
      .optional()
      .describe("The public, their whole domain or everyone in the company has it too"),
    ruleId: z.string(),
    since: time.describe(
      "When they were first seen with this role, by the rule or by joining its group. For a period: when the stretch began",
    ),
    until: time.nullable().optional().describe("For a period: when the stretch ended. Null if it has not"),
    principal: z
      .string()
      .optional()
      .describe("For a calendar: whom the rule names, or a member of that group"),
    gap: gapView.nullable(),
  })
  .meta({ id: "Access" });
export type AccessView = z.infer<typeof accessView>;

export const accessPageView = pageOf(accessView).extend({
  at: time.describe("The time asked for, or the period's end"),
  since: time.optional(),
  until: time.optional(),
  incomplete: z.boolean().describe("Rules may be missing until a rebuild is through"),
});
export type AccessPageView = z.infer<typeof accessPageView>;

export const overviewView = z
  .object({
    findings: z.array(z.object({ severity: severitySchema, count: z.int() })),
    coverage: z.array(calendarView.pick({ state: true, reason: true }).extend({ count: z.int() })),
    changes: z.array(z.object({ day: z.iso.date(), count: z.int() })).describe("The last 30 days, in UTC"),
    domains: z
      .array(z.object({ domain: z.string(), rules: z.int() }))
      .describe("The outside domains with the most rules"),
    stretchedTo: z
      .int()
      .nullable()
      .describe(
        "Seconds between a calendar's scheduled listings, if Google's daily quota forbids the configured schedule",
      ),
    ...limitsView.shape,
  })
  .meta({ id: "Overview" });
export type OverviewView = z.infer<typeof overviewView>;

export const sessionView = z
  .object({
    by: z.string().describe("An address, or token:<name>"),
    admin: z.boolean(),
    undo: z.boolean(),
    people: z.boolean(),
    demo: z.boolean(),
    internalDomains: z.array(z.string()),
    serviceAccount: z.string().nullable(),
  })
  .meta({ id: "Session" });
export type SessionView = z.infer<typeof sessionView>;

export const eventView = timelineEventSchema.meta({ id: "Event" });
export type EventView = z.infer<typeof eventView>;

export const eventsView = searchPageOf(eventView);
export type EventsView = z.infer<typeof eventsView>;
