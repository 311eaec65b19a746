// A calendar's or group's record is one flat item, made of these parts. It changes only through `transitions/`, which
// has a file for what happens to each part. A transition may also move the next listing forward. Times are epoch milliseconds.
import * as z from "zod";
import { auditEntrySchema } from "../attribution/audit-entry.ts";
import { channelSchema, retiringSchema } from "../channels/channel.ts";
import { summarySchema } from "../groups/outsiders.ts";
import { basisSchema } from "../judgements/basis.ts";
import { ALERTED_CAUSES, groupCausesSchema } from "../judgements/cause.ts";
import { tallySchema } from "../queries/tally-schema.ts";
import { gapSchema } from "./gap.ts";

/** What is wrong now, since when, and when the last try began. */
const troubleSchema = z.object({ message: z.string(), since: z.number(), triedAt: z.number() });
export type Trouble = z.infer<typeof troubleSchema>;

export const CALENDAR_TYPES = ["user", "resource", "secondary"] as const;
export type CalendarType = (typeof CALENDAR_TYPES)[number];

/** Which calendar this is, whether it is watched, and as which user it is read. */
const identitySchema = z.object({
  id: z.string(),
  /** The calendar's usual reader, if it is not the default one that `readerOf` chooses. */
  as: z.string().optional(),
  /** The reader that has taken over because Google refused the usual one. */
  standIn: z.string().optional(),
  watched: z.boolean(),
  /** Who last decided whether the calendar is watched. */
  source: z.enum(["config", "api", "discovery"]),
});

/** What discovery has learnt about the calendar. */
const discoverySchema = z.object({
  name: z.string().optional(),
  type: z.enum(CALENDAR_TYPES).optional(),
  dataOwner: z.string().optional(),
  /** The start time of the last discovery run that saw the calendar, and the reader that run would choose. */
  sighted: z.object({ run: z.number(), reader: z.string().optional() }).optional(),
  /** The start time of the last discovery run that missed the calendar. Cleared when a run sees it again. */
  missed: z.number().optional(),
  /**
   * Set from when a new calendar is found until it has been judged. It tells a new calendar from one that is
   * being onboarded. `entries` are the audit log's, and say who shared it.
   */
  found: z.object({ at: z.number(), entries: z.array(auditEntrySchema) }).optional(),
});

/** Only a person's calendar has these. */
const personSchema = z.object({
  /** Their id in the directory, and the calendar's ids before and after a rename. */
  userId: z.string().optional(),
  formerIds: z.array(z.string()).optional(),
  renamedTo: z.string().optional(),
});

/** Only a group has these. */
const groupSchema = z.object({
  /** When aclwatch last began to follow it, or found that a rule still leads to it. */
  followedAt: z.number().optional(),
  /** The outsiders within it, the settings under which that was worked out, and why it has changed. */
  summary: summarySchema.optional(),
  summarySettings: z.string().optional(),
  /** A fingerprint of the members who are insiders only by an alias. */
  summaryColleagues: z.string().optional(),
  summaryCauses: groupCausesSchema.optional(),
  /** When its summary will next change, because an allowance ends. Release 7d5e0b3 set this on calendars too. */
  allowedUntil: z.number().optional(),
  /** A fingerprint of the last summary for which its calendars were queued to be judged. */
  judged: z.string().optional(),
  /** The audit log's latest entries, which say who changed its members. */
  entries: z.array(auditEntrySchema).optional(),
});

/** How the calendar's listings are going. */
const checkingSchema = z.object({
  /** When the last successful listing began, and the version that it saw. */
  checkedAt: z.number().optional(),
  version: z.int(),
  recheckAt: z.number(),
  /**
   * The recheck interval that `recheckAt` was based on. It may be longer than the configured one, to keep
   * within Google's daily quota.
   */
  recheckWithin: z.number().optional(),
  /** For how long after `checkedAt` the audit log has stood in for a group's listings. */
  excusedFor: z.number().optional(),
  listTrouble: troubleSchema.optional(),
  /**
   * Set from when a job fails, or the policy or a group changes, until a job has been through with a listing from
   * `requestedAt` or later. `error` is for a failure of our own, as opposed to Google's. `round` counts the requests to
   * judge it again, so that a job which began before the last one does not clear it.
   */
  unfinished: z
    .object({
      since: z.number(),
      requestedAt: z.number(),
      error: z.string().optional(),
      round: z.int().optional(),
    })
    .optional(),
  gap: gapSchema.optional(),
  /** When the last gap ended; unset while one is open. A query about a later time need not look for gaps. */
  seenSince: z.number().optional(),
  /** Set, to the time at which that began, while an archive is loaded into it. No worker touches it meanwhile. */
  loading: z.number().optional(),
  /** The id of the latest action that began to write to the calendar. */
  lastAction: z.string().optional(),
});

/** How far alerts, search rows, findings and the overview have caught up with the calendar's versions. */
const publishingSchema = z.object({
  /** The number of the last published version: all the work that follows from it and earlier ones is done. */
  published: z.int(),
  /** The `LAYOUT` of its derived items. */
  layout: z.int().optional(),
  /** Starts and ends of gaps that a worker has yet to store and raise alerts for. */
  unpublishedGaps: z.array(gapSchema),
  /** The number of the last published judgement, and the latest basis on which its findings were still right. */
  judging: z.object({ published: z.int(), basis: basisSchema }).optional(),
  /** Set if its versions are older than its judgements: its findings before this time are not known. */
  judgedSince: z.number().optional(),
  /** Set before the calendar's first acceptance is stored, so that other calendars need not look for any. */
  hasAcceptances: z.literal(true).optional(),
  /** A fingerprint of the calendar's tally, which is its part of the overview; and the tally, until it is stored there. */
  tally: z.string().optional(),
  unpublishedTally: tallySchema.optional(),
  /** How many changes were published for each recent UTC day. */
  days: z.record(z.string(), z.int()).optional(),
});

/** The channels on which Google sends pushes for the calendar. */
const channelsSchema = z.object({
  channel: channelSchema.optional(),
  /**
   * Channels to stop. A new channel is also kept here until Google's reply to opening it is saved, so that a
   * crash cannot leave it open and forgotten.
   */
  retiring: z.array(retiringSchema),
  channelDueAt: z.number().optional(),
  /** A random id, saved by the tick that is working on the channels. It is also the id of any new channel. */
  claim: z.string().optional(),
  channelTrouble: troubleSchema.optional(),
  /** When a listing last found a change that no push had announced. The calendar's next push clears it. */
  missedPushAt: z.number().optional(),
});

/** What release 7d5e0b3 noted in place of judgements. A calendar's first judgement reads it, and clears it. */
const beforeJudgementsSchema = z.object({
  findings: z.string().optional(),
  owed: z.object({ at: z.number(), cause: z.enum(ALERTED_CAUSES), grantees: z.array(z.string()) }).optional(),
});

const PARTS = {
  identity: identitySchema,
  discovery: discoverySchema,
  person: personSchema,
  group: groupSchema,
  checking: checkingSchema,
  publishing: publishingSchema,
  channels: channelsSchema,
  beforeJudgements: beforeJudgementsSchema,
};

export const fieldsSchema = z.object({
  ...identitySchema.shape,
  ...discoverySchema.shape,
  ...personSchema.shape,
  ...groupSchema.shape,
  ...checkingSchema.shape,
  ...publishingSchema.shape,
  ...channelsSchema.shape,
  ...beforeJudgementsSchema.shape,
  revision: z.int(),
});
export type CalendarFields = z.infer<typeof fieldsSchema>;

/** A copy such as `{ ...calendar, watched: true }` lacks this private member, so the compiler refuses to store it. */
declare class Sealed {
  private sealed: true;
}
export type Calendar = Readonly<CalendarFields> & Sealed;
export const calendarSchema = fieldsSchema as unknown as z.ZodType<Calendar>;

type FieldsOf<Name> = Name extends keyof typeof PARTS ? keyof (typeof PARTS)[Name]["shape"] : never;
/** What a function needs of the record, such as `Part<"identity" | "checking">`. */
export type Part<Name extends keyof typeof PARTS> = Pick<CalendarFields, FieldsOf<Name>>;
