import * as z from "zod";
import { findingSchema } from "#core/policy/finding";
import { calendarName, pageOf, time, warnings } from "../http/schemas.ts";

export const findingView = findingSchema
  .extend({
    since: time,
    until: time
      .nullable()
      .optional()
      .describe("With `at`: when it ceased to be open, or accepted. Null if it still is"),
    calendarName,
    owner: z.string().nullable().describe("Whose calendar it is today, if that is known"),
    unit: z.string().nullable().describe("Their organisational unit, with `people`"),
  })
  .meta({ id: "Finding" });
export type FindingView = z.infer<typeof findingView>;

export const findingsView = pageOf(findingView).extend({
  warnings,
  blind: z
    .boolean()
    .describe("aclwatch cannot see, or could not at that time, so that no finding is no all-clear"),
});
export type FindingsView = z.infer<typeof findingsView>;
