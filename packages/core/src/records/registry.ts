// Each kind of small record is declared here once. The store, the archive, retention and the table in docs/stored-data.md follow.

import type * as z from "zod";
import { type Acceptance, acceptanceSchema } from "../acceptances/acceptance.ts";
import { type Activity, activitySchema } from "../activity/activity.ts";
import { type Alert, alertSchema, type Outage, outageSchema } from "../alerts/alert.ts";
import {
  type Attribution,
  attributionSchema,
  type Entry,
  entrySchema,
  LATE_ENTRIES,
  positionOf,
} from "../attribution/audit-entry.ts";
import { type Session, sessionSchema } from "../auth/session.ts";
import { type Token, tokenSchema } from "../auth/token.ts";
import { dueAt, isUnjudged } from "../calendars/calendar.ts";
import { type Calendar, calendarSchema } from "../calendars/record.ts";
import { listOf } from "../groups/group-id.ts";
import { type BlindTime, blindTimeSchema } from "../health/blind-time.ts";
import { type Health, healthSchema } from "../health/problem.ts";
import { type Account, accountSchema } from "../people/account.ts";
import { type Rebuild, rebuildSchema } from "../rebuild/rebuild.ts";
import { type Retained, type Retention, retentionSchema } from "../retention/retention.ts";
import { type Selftest, selftestSchema } from "../selftest/selftest.ts";
import { endOfDay, iso } from "../time.ts";
import { type Action, abandoned, actionSchema } from "../undo/action.ts";
import { type Layout, newestFirst } from "./layout.ts";

/** How a listed record goes into an archive, and comes back. */
export interface Archiving<T> {
  /** The type of its lines. */
  type: string;
  /** A field that this leaves out stays behind. */
  schema: z.ZodType;
  /** It refers to versions, which must therefore be read after it. */
  precedesCalendars?: boolean;
  /** Whether the archive's record takes the place of the table's. By default it does not. */
  saysMore?(archived: T, stored: T): boolean;
  onLoad?(archived: T, now: number): T;
}

export interface Declaration<T> extends Layout<T> {
  holds: string;
  /** `own` means that the archive has code of its own for it. Without this, it is working state, and stays behind. */
  archive?: Archiving<T> | "own";
  /** The period under which retention removes it, and the time from which that counts. Without a time, it stays. */
  expiry?: { under: Exclude<Retained, "ipAddresses">; from(record: T): number | undefined };
  /** It may hold actors or audit entries, whose IP addresses retention blanks. */
  hasIpAddresses?: true;
}

/** Keeps the types of both the record and the declaration. */
const record =
  <T>() =>
  <const Declared extends Declaration<T>>(declared: Declared): Declared & Declaration<T> =>
    declared;

const addressCount = ({ holders }: Account): number => holders.flatMap(({ addresses }) => addresses).length;

export const RECORDS = {
  calendars: record<Calendar>()({
    prefix: "CALENDAR",
    holds: "A calendar's or group's state, channel and progress",
    schema: calendarSchema,
    positionOf: ({ id }) => id,
    listOf: ({ id }) => listOf(id),
    dueAt,
    isFlagged: isUnjudged,
    hasIpAddresses: true,
    archive: "own",
  }),
  acceptances: record<Acceptance>()({
    prefix: "ACCEPTANCE",
    holds: "An acceptance, and how it ended. Those of one calendar share a partition",
    schema: acceptanceSchema,
    keyOf: (id) => ({ pk: `ACCEPTANCE#${id.split("-")[0]}`, sk: id }),
    expiry: {
      under: "history",
      from: ({ ended, unjudged, until, untold }) =>
        unjudged || untold ? undefined : (ended?.at ?? endOfDay(until)),
    },
    ...newestFirst,
    archive: {
      type: "acceptance",
      schema: acceptanceSchema.omit({ revision: true, unjudged: true, untold: true }),
      precedesCalendars: true,
      saysMore: (archived, stored) => Boolean(archived.ended && !stored.ended),
    },
  }),
  accounts: record<Account>()({
    prefix: "ACCOUNT",
    holds: "Who has had an address, and whether they are active",
    schema: accountSchema,
    positionOf: ({ id }) => id,
    archive: {
      type: "account",
      schema: accountSchema.omit({ revision: true, changedAt: true }),
      saysMore: (archived, stored) => addressCount(archived) > addressCount(stored),
    },
  }),
  actions: record<Action>()({
    prefix: "ACTION",
    holds: "Up to 50 writes to one calendar, and their results",
    schema: actionSchema,
    ...newestFirst,
    dueAt: ({ requeueAt }) => requeueAt,
    expiry: {
      under: "history",
      from: ({ createdAt, requeueAt }) => (requeueAt === undefined ? createdAt : undefined),
    },
    archive: {
      type: "action",
      schema: actionSchema.omit({ revision: true, requeueAt: true }),
      onLoad: abandoned,
    },
  }),
  activity: record<Activity>()({
    prefix: "ACTIVITY",
    holds: "Who asked for one write, and its outcome; or a change of the settings",
    schema: activitySchema,
    ...newestFirst,
    expiry: { under: "history", from: ({ at }) => at },
    archive: { type: "activity", schema: activitySchema.omit({ revision: true }) },
  }),
  entries: record<Entry>()({
    prefix: "ENTRY",
    holds: "An entry of the audit log. It is listed only if no version has its change, or one saw it late",
    schema: entrySchema,
    listOf: ({ unobserved }) => (unobserved ? "ENTRYS" : LATE_ENTRIES),
    positionOf: (entry) => (entry.unobserved ?? entry.seenIn) && positionOf(entry),
    descending: true,
    dueAt: ({ matchAt }) => matchAt,
    expiry: { under: "history", from: ({ at }) => Date.parse(at) },
    hasIpAddresses: true,
    archive: "own",
  }),
  attributions: record<Attribution>()({
    prefix: "ACTOR",
    holds: "Who made some of one version's changes",
    schema: attributionSchema,
    hasIpAddresses: true,
    archive: "own",
  }),
  alerts: record<Alert>()({
    prefix: "ALERT",
    holds: "An alert and its delivery to one destination",
    schema: alertSchema,
    ...newestFirst,
    dueAt: ({ state, requeueAt }) => (state === "pending" ? requeueAt : undefined),
    expiry: {
      under: "deliveries",
      from: ({ createdAt, lastAttemptAt = createdAt, state }) =>
        state === "pending" ? undefined : lastAttemptAt,
    },
    hasIpAddresses: true,
  }),
  outages: record<Outage>()({
    prefix: "OUTAGE",
    holds: "The latest refusal of the credentials, or of a reader",
    schema: outageSchema,
  }),
  health: record<Health>()({
    prefix: "HEALTH",
    holds: "The parts that do not work, and who has been told",
    schema: healthSchema,
  }),
  blindTimes: record<BlindTime>()({
    prefix: "BLIND-TIME",
    holds: "A time in which a part did not work, or aclwatch was not running",
    schema: blindTimeSchema,
    positionOf: ({ id, until }) => `${iso(until)} ${id}`,
    descending: true,
    expiry: { under: "history", from: ({ until }) => until },
    archive: { type: "blindTime", schema: blindTimeSchema.omit({ revision: true }) },
  }),
  rebuilds: record<Rebuild>()({
    prefix: "REBUILD",
    holds: "How far the latest rebuild has got",
    schema: rebuildSchema,
  }),
  retention: record<Retention>()({
    prefix: "RETENTION",
    holds: "The retention periods, and how far back each kind of data is kept",
    schema: retentionSchema,
    positionOf: ({ id }) => id,
    archive: {
      type: "retention",
      schema: retentionSchema.pick({ id: true, cuts: true }),
      saysMore: (archived, stored) => (archived.cuts.history ?? 0) > (stored.cuts.history ?? 0),
    },
  }),
  selftests: record<Selftest>()({
    prefix: "SELFTEST",
    holds: "The hops of one selftest",
    schema: selftestSchema,
    // A selftest is due at once, whatever the clock says, until a tick has taken it.
    dueAt: ({ takenBy }) => (takenBy ? undefined : 0),
    expiry: { under: "deliveries", from: ({ createdAt }) => createdAt },
  }),
  sessions: record<Session>()({
    prefix: "SESSION",
    holds: "A sign-in, under its hash",
    schema: sessionSchema,
    expiry: { under: "history", from: ({ startedAt }) => startedAt },
  }),
  tokens: record<Token>()({
    prefix: "TOKEN",
    holds: "A named token's hash and role",
    schema: tokenSchema,
    positionOf: ({ hash, id }) => hash && id,
  }),
};
export type RecordName = keyof typeof RECORDS;
export type RecordOf<Name extends RecordName> = z.output<(typeof RECORDS)[Name]["schema"]>;

/** A record of any kind, for the code that treats them all alike. */
export type AnyRecord = { id: string; revision: number };
export const DECLARED = Object.entries(RECORDS) as unknown as [RecordName, Declaration<AnyRecord>][];

export const ARCHIVED = DECLARED.flatMap(([name, { archive }]) =>
  typeof archive === "object" ? { name, ...archive } : [],
);

/** The table in docs/stored-data.md. */
export function recordTable(): string {
  const yes = (value: unknown): string => (value ? "Yes" : "");
  const rows = DECLARED.map(
    ([, { archive, dueAt, expiry, holds, positionOf, prefix }]) =>
      `| \`${prefix}\` | ${holds} | ${yes(positionOf)} | ${yes(dueAt)} | ${yes(archive)} | ${expiry ? `\`${expiry.under}\`` : ""} |\n`,
  );
  return `| Record | Holds | In \`list\` | In \`due\` | In an archive | Removed under |\n|---|---|---|---|---|---|\n${rows.join("")}`;
}
