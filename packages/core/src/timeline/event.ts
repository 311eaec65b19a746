// One thing that happened, whichever record it is read from. Nothing stores events.
import * as z from "zod";
import { activitySchema } from "../activity/activity.ts";
import { actorSchema } from "../attribution/actor.ts";
import { scopeSchema } from "../calendars/rule.ts";
import { KINDS } from "../history/change.ts";
import { causeSchema } from "../judgements/cause.ts";
import { findingSchema } from "../policy/finding.ts";
import { severitySchema } from "../policy/severity-schema.ts";
import { EVENT_TYPES } from "./event-types.ts";

const time = z.iso.datetime();

/** The fields that only some types have. */
const detailsSchema = z.object({
  actorRecordedAt: time.describe("When aclwatch learnt who did it, if that was later"),
  ruleId: z.string(),
  scope: scopeSchema.describe("The grantee or member"),
  policy: z.string().nullable(),
  kind: z.enum(KINDS),
  before: z.string().nullable(),
  after: z.string().nullable(),
  version: z.int(),
  notBefore: time.nullable().describe("A change happened between this time and `at`"),
  action: z.string().describe("The id of the action, if aclwatch made the change"),
  requestedBy: z.string(),
  through: z
    .array(z.string())
    .describe("With `calendar`: the groups from the member's own to the one that the rule names"),
  finding: findingSchema,
  cause: causeSchema,
  judgement: z.int(),
  reason: z
    .string()
    .describe("Why a calendar was lost or unwatched, or which part of the service did not work, in a word"),
  since: time.describe("When that part began not to work"),
  request: activitySchema.pick({ what: true, calendars: true, detail: true, reason: true, outcome: true }),
});

export const timelineEventSchema = z.object({
  id: z.string(),
  at: time,
  recordedAt: time,
  type: z.enum(EVENT_TYPES),
  summary: z.string(),
  severity: severitySchema,
  calendarId: z.string().nullable().describe("A calendar's id, or group:<address>"),
  calendarName: z.string().nullable(),
  actor: actorSchema.nullable(),
  ...detailsSchema.partial().shape,
});
export type TimelineEvent = z.infer<typeof timelineEventSchema>;

/** An event before it has been named and put into words. */
export type Happening = Omit<TimelineEvent, "id" | "summary" | "calendarName">;
