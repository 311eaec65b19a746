import * as z from "zod";
import { acceptanceSchema, endingCauseSchema } from "#core/acceptances/acceptance";
import { findingSchema } from "#core/policy/finding";
import { calendarName, pageOf, time } from "./common.ts";

const findingView = findingSchema
  .extend({
    since: time,
    until: time
      .nullable()
      .optional()
      .describe("With `at`: when it ceased to be open, or accepted. Null if it still is"),
    outsider: z
      .boolean()
      .optional()
      .describe("The rule's own grantee is outside the company, and no colleague's alias"),
    members: z
      .array(z.string())
      .optional()
      .describe(
        "If asked for: all the outsiders and denied people whom it lets in through a group. If only they match `principal` or `domain`, those who do",
      ),
    calendarName,
    owner: z.string().nullable().describe("Whose calendar it is today, if that is known"),
    unit: z.string().nullable().describe("Their organisational unit, with `people`"),
  })
  .meta({ id: "Finding" });
export type FindingView = z.infer<typeof findingView>;

export const findingsView = pageOf(findingView);
export type FindingsView = z.infer<typeof findingsView>;

export const acceptanceView = acceptanceSchema
  .pick({ id: true, calendarId: true, ruleId: true, role: true, policy: true, reason: true, by: true })
  .extend({
    calendarName,
    until: z.iso.date().nullable().describe("The last day, in UTC"),
    at: time,
    ended: z.object({ cause: endingCauseSchema, at: time, by: z.string().nullable() }).nullable(),
  })
  .meta({ id: "Acceptance" });
export type AcceptanceView = z.infer<typeof acceptanceView>;
