import * as z from "zod";
import { activitySchema } from "#core/activity/activity";
import { CALLER_ROLES } from "#core/auth/caller";
import { calendarName, time } from "./common.ts";

export const signInView = z
  .object({
    provider: z
      .object({ name: z.string(), loginUrl: z.string() })
      .nullable()
      .describe("Null if sign-in is off"),
    signedIn: z.boolean(),
  })
  .meta({ id: "SignIn" });
export type SignInView = z.infer<typeof signInView>;

export const tokenView = z
  .object({
    name: z.string(),
    role: z.enum(CALLER_ROLES),
    expires: time.nullable(),
    createdAt: time,
    createdBy: z.string(),
    lastUsedAt: time.nullable().describe("To within a minute"),
    state: z
      .enum(["active", "read-only", "lapsed", "expired", "revoked"])
      .describe("A token has at most the present role of whoever made it or took it over"),
    cause: z.string().nullable().describe("Why it is read-only or has lapsed"),
    takenOverBy: z.string().nullable().describe("Whom its role comes from, if not from `createdBy`"),
  })
  .meta({ id: "Token" });
export type TokenView = z.infer<typeof tokenView>;

export const newTokenView = tokenView.extend({
  token: z.string().describe("Shown only this once"),
  warnings: z.array(z.string()),
});
export type NewTokenView = z.infer<typeof newTokenView>;

export const activityView = activitySchema
  .omit({ revision: true })
  .extend({ at: time, calendarNames: z.array(calendarName).describe("In the order of `calendars`") })
  .meta({ id: "Activity" });
export type ActivityView = z.infer<typeof activityView>;
