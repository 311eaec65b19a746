import * as z from "zod";
import { actorSchema } from "../attribution/actor.ts";
import type { Gap } from "../calendars/gap.ts";
import { CALENDAR_TYPES, type Calendar } from "../calendars/record.ts";
import { addressOf } from "../groups/group-id.ts";
import {
  type AttributedChange,
  attributedChangeSchema,
  type Change,
  KINDS,
  withoutActor,
} from "../history/change.ts";
import { ALERTED_CAUSES } from "../judgements/cause.ts";
import { type Finding, findingSchema } from "../policy/finding.ts";
import { type Severity, severitySchema, worstFirst, worstOf } from "../policy/severity.ts";
import { iso } from "../time.ts";

/** Standard Webhooks advises payloads of at most 20 kB. This leaves room for the summary and the link. */
const MAX_EVENT_BYTES = 16_500;
const MAX_CALENDARS_NAMED = 20;

const about = {
  calendarId: z.string(),
  calendarName: z.string().optional(),
  calendarType: z.enum(CALENDAR_TYPES).optional(),
  dataOwner: z.string().optional(),
  formerIds: z.array(z.string()).optional(),
  severity: severitySchema,
};

type Subject = Pick<Calendar, "id" | "name" | "type" | "dataOwner" | "formerIds">;

function describe({ id, name, type, dataOwner, formerIds }: Subject) {
  return { calendarId: id, calendarName: name, calendarType: type, dataOwner, formerIds };
}

const changesEventSchema = z.object({
  type: z.enum([
    "calendar.acl.changed",
    "calendar.acl.attributed",
    "calendar.acl.unobserved",
    "calendar.acl.reverted",
    "calendar.acl.revert_failed",
  ]),
  timestamp: z.string(),
  data: z.object({
    ...about,
    version: z.int(),
    notBefore: z.string().nullable(),
    hash: z.string().optional(),
    changeCount: z.int(),
    counts: z.record(z.enum(KINDS), z.int()),
    changes: z.array(attributedChangeSchema),
    /** For a revert, `action` is the id of its action, and `detail` says why it failed, if it did. */
    action: z.string().optional(),
    detail: z.string().optional(),
    /** For news from the audit log: a later listing has shown that this access is gone. */
    ended: z.literal(true).optional(),
    test: z.literal(true).optional(),
  }),
});
export type ChangesEvent = z.infer<typeof changesEventSchema>;

const gapEventSchema = z.object({
  type: z.enum(["calendar.unreadable", "calendar.recovered"]),
  timestamp: z.string(),
  data: z.object({
    ...about,
    since: z.string(),
    reason: z.string(),
    error: z.string(),
    /** True if Google refuses our credentials. The event then stands for every calendar that is affected. */
    credentials: z.boolean(),
    /** Set if Google refuses this reader. The event then stands for every calendar that is read as that user. */
    reader: z.string().optional(),
  }),
});
export type GapEvent = z.infer<typeof gapEventSchema>;

const membersEventSchema = z.object({
  type: z.literal("group.members.changed"),
  timestamp: z.string(),
  data: changesEventSchema.shape.data.extend({
    group: z.string(),
    /** The watched calendars that the group's members reach: how many, how many by highest role, and some of them. */
    calendarCount: z.int(),
    roles: z.record(z.string(), z.int()),
    calendars: z.array(
      z.object({ calendarId: z.string(), calendarName: z.string().nullable(), role: z.string() }),
    ),
  }),
});
export type MembersEvent = z.infer<typeof membersEventSchema>;

const findingsEventSchema = z.object({
  type: z.literal("finding.opened"),
  timestamp: z.string(),
  data: z.object({
    ...about,
    cause: z.enum(ALERTED_CAUSES),
    findingCount: z.int(),
    findings: z.array(findingSchema.extend({ actor: actorSchema.nullable() })),
  }),
});
export type FindingsEvent = z.infer<typeof findingsEventSchema>;

const unwatchedEventSchema = z.object({
  type: z.literal("calendar.unwatched"),
  timestamp: z.string(),
  data: z.object({
    ...about,
    reason: z.string(),
    by: z.string().nullable(),
    /** The findings that it had. */
    findingCount: z.int(),
    findings: z.array(findingSchema),
  }),
});
export type UnwatchedEvent = z.infer<typeof unwatchedEventSchema>;

/** It has either removed destinations, or the closed findings of one calendar, which stands for any others. */
const settingsEventSchema = z.object({
  type: z.literal("settings.changed"),
  timestamp: z.string(),
  data: z.object({
    severity: severitySchema,
    removedDestinations: z.array(z.string()),
    findings: z.array(findingSchema),
  }),
});
export type SettingsEvent = z.infer<typeof settingsEventSchema>;

const serviceEventSchema = z.object({
  type: z.enum(["service.degraded", "service.recovered"]),
  timestamp: z.string(),
  data: z.object({ severity: severitySchema, part: z.string(), since: z.string(), error: z.string() }),
});
export type ServiceEvent = z.infer<typeof serviceEventSchema>;

const summaryEventSchema = z.object({
  type: z.literal("service.summary"),
  timestamp: z.string(),
  data: z.object({
    severity: severitySchema,
    /** The digest of the checkpoint that was taken. */
    checkpoint: z.string(),
    /** When the period began. */
    since: z.string(),
    watchedCount: z.int(),
    unreadableCount: z.int(),
    /** The period's changes of rules and members: all, and those of high severity or worse. */
    changeCount: z.int(),
    seriousChangeCount: z.int(),
    /** The open findings: all, and by severity. */
    findingCount: z.int(),
    findingCounts: z.record(z.string(), z.int()),
    /** Why the counts may be no all-clear. */
    warnings: z.array(z.string()),
  }),
});
export type SummaryEvent = z.infer<typeof summaryEventSchema>;

/** What happened, as a `webhook` destination receives it. */
export const eventSchema = z.discriminatedUnion("type", [
  changesEventSchema,
  gapEventSchema,
  findingsEventSchema,
  membersEventSchema,
  unwatchedEventSchema,
  settingsEventSchema,
  serviceEventSchema,
  summaryEventSchema,
]);
export type AlertEvent = z.infer<typeof eventSchema>;
export type CalendarEvent = Exclude<AlertEvent, ServiceEvent | SettingsEvent | SummaryEvent>;

export function isAboutChanges(event: AlertEvent): event is ChangesEvent {
  return event.type.startsWith("calendar.acl.");
}

export function isAboutService(event: AlertEvent): event is Exclude<AlertEvent, CalendarEvent> {
  return event.type.startsWith("service.") || event.type === "settings.changed";
}

export function isSample(event: AlertEvent): boolean {
  return isAboutChanges(event) && event.data.test === true;
}

interface Source {
  version: number;
  observedAt: string;
  notBefore: string | null;
  hash?: string;
  changes: AttributedChange[];
}

export function changesEvent(type: ChangesEvent["type"], calendar: Subject, source: Source): ChangesEvent {
  const { version, observedAt, notBefore, hash, changes } = source;
  const count = (wanted: Change["kind"]): number => changes.filter(({ kind }) => kind === wanted).length;
  const counts = { granted: count("granted"), changed: count("changed"), revoked: count("revoked") };
  const event: ChangesEvent = {
    type,
    timestamp: observedAt,
    data: {
      ...describe(calendar),
      severity: worstOf(changes),
      version,
      notBefore,
      hash,
      changeCount: changes.length,
      counts,
      changes: [],
    },
  };
  return { ...event, data: { ...event.data, changes: worstThatFit(changes, event) } };
}

/** `calendars` are all that the group's members reach, the highest roles first. */
export function membersEvent(
  group: Subject,
  source: Source,
  calendars: MembersEvent["data"]["calendars"],
): MembersEvent {
  const { data, timestamp } = changesEvent("calendar.acl.changed", group, source);
  const roles = [...Map.groupBy(calendars, ({ role }) => role)].map(([role, { length }]) => [role, length]);
  const reach = {
    group: addressOf(group.id),
    calendarCount: calendars.length,
    roles: Object.fromEntries(roles),
    calendars: calendars.slice(0, MAX_CALENDARS_NAMED),
  };
  const rest = { ...data, ...reach, changes: [] };
  return {
    type: "group.members.changed",
    timestamp,
    data: { ...rest, changes: worstThatFit(data.changes, rest) },
  };
}

export function findingsEvent(
  calendar: Subject,
  cause: FindingsEvent["data"]["cause"],
  findings: FindingsEvent["data"]["findings"],
  time: number,
): FindingsEvent {
  const data = { ...describe(calendar), severity: worstOf(findings), cause, findingCount: findings.length };
  return {
    type: "finding.opened",
    timestamp: iso(time),
    data: { ...data, findings: worstThatFit(findings, data) },
  };
}

export function unwatchedEvent(
  calendar: Subject,
  { by, reason }: { by?: string | undefined; reason: string },
  findings: Finding[],
  timestamp: string,
): UnwatchedEvent {
  const data = {
    ...describe(calendar),
    severity: worstOf(findings),
    reason,
    by: by ?? null,
    findingCount: findings.length,
  };
  return { type: "calendar.unwatched", timestamp, data: { ...data, findings: worstThatFit(findings, data) } };
}

export function settingsEvent(
  removedDestinations: string[],
  closed: Finding[],
  timestamp: string,
): SettingsEvent {
  const data = { severity: closed.length > 0 ? worstOf(closed) : "high", removedDestinations };
  return { type: "settings.changed", timestamp, data: { ...data, findings: worstThatFit(closed, data) } };
}

/** The most severe items, as many as fit into an event beside its other content. */
function worstThatFit<T extends { severity: Severity }>(items: T[], rest: object): T[] {
  let room = MAX_EVENT_BYTES - Buffer.byteLength(JSON.stringify(rest));
  return worstFirst(items).filter((item) => {
    room -= Buffer.byteLength(JSON.stringify(item)) + 1;
    return room >= 0;
  });
}

/**
 * Builds the event for the start or the end of a gap. Both have the same severity, so that the recovery
 * reaches every destination that heard of the gap.
 */
export function gapEvent(calendar: Subject, gap: Gap): GapEvent {
  const { since, until, reason = "", message = "", credentials = false, reader } = gap;
  return {
    type: until === undefined ? "calendar.unreadable" : "calendar.recovered",
    timestamp: iso(until ?? since),
    data: {
      ...describe(calendar),
      severity: credentials ? "critical" : "high",
      since: iso(since),
      reason,
      error: message,
      credentials,
      reader,
    },
  };
}

export function sampleEvent(now: number): ChangesEvent {
  const grant = {
    kind: "granted",
    ruleId: "default",
    scope: { type: "default" },
    before: null,
    after: "reader",
  } as const;
  const changes = [{ ...grant, severity: "critical", policy: "public-details" } as const];
  const source = {
    version: 2,
    observedAt: iso(now),
    notBefore: iso(now),
    changes: changes.map(withoutActor),
  };
  const event = changesEvent("calendar.acl.changed", { id: "sample@aclwatch.invalid" }, source);
  return { ...event, data: { ...event.data, test: true } };
}
