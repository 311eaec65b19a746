import * as z from "zod";
import { activitySchema } from "#core/activity/activity";
import { calendarName, time } from "../http/schemas.ts";

export const activityView = activitySchema
  .omit({ revision: true })
  .extend({ at: time, calendarNames: z.array(calendarName).describe("In the order of `calendars`") })
  .meta({ id: "Activity" });
export type ActivityView = z.infer<typeof activityView>;
