import * as z from "zod";

/** What someone asks aclwatch to do. */
const requestSchema = z.object({
  what: z.enum([
    "sign-in",
    "sign-out",
    "watch",
    "unwatch",
    "restore",
    "revoke",
    "grant",
    "conform",
    "amend",
    "accept",
    "unaccept",
    "retry",
    "test-alert",
    "selftest",
    "rebuild",
    "create-token",
    "revoke-token",
    "take-over-token",
    "change-settings",
  ]),
  /** The calendars that it concerns. */
  calendars: z.array(z.string()).default([]),
  /** Its other particulars, in words. */
  detail: z.string().nullable().default(null),
  /** Why, if they said. */
  reason: z.string().optional(),
});
export type ActivityRequest = z.input<typeof requestSchema>;

/** The record of one request. It is stored before the request is done, and gets its outcome afterwards. */
export const activitySchema = requestSchema.extend({
  id: z.string(),
  /** In epoch milliseconds. */
  at: z.number().min(0).max(8e15),
  by: z.string(),
  /** It stays `unknown` if the request died, or ended before its work did. */
  outcome: z.enum(["done", "failed", "unknown"]),
  error: z.string().nullable().default(null),
  /** For an undo: the ids of the actions that carry it out. */
  actions: z.array(z.string()).default([]),
  revision: z.int(),
});
export type Activity = z.infer<typeof activitySchema>;
