import * as z from "zod";
import { ALERT_STATES, foldSchema } from "#core/alerts/alert";
import { severitySchema } from "#core/policy/severity-schema";
import { time } from "./common.ts";

export const alertView = z
  .object({
    id: z.string(),
    destination: z.string().describe("Its name. Its address and secret are never shown"),
    destinationType: z.string().nullable().describe("Null once the destination has left the config"),
    recipient: z
      .string()
      .nullable()
      .describe("For mail, the address. Null for a sample of an owner's mail, or if no owner is told"),
    toOwner: z.boolean().describe("Whether it is for the calendar's owner"),
    type: z.string(),
    calendarId: z.string().describe("Empty for an alert about the service itself"),
    version: z.int().nullable(),
    severity: severitySchema,
    summary: z.string(),
    state: z.enum(ALERT_STATES),
    attempts: z.int(),
    createdAt: time,
    lastAttemptAt: time.nullable(),
    nextAttemptAt: time.nullable(),
    lastError: z
      .string()
      .nullable()
      .describe("For one that is `skipped`, why its calendar's owner is not told"),
    foldedInto: foldSchema.nullable().describe("The message that carried it together with other alerts"),
  })
  .meta({ id: "Alert" });
export type AlertView = z.infer<typeof alertView>;
