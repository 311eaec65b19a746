import * as z from "zod";
import { granteeOf, type Rule, type Scope } from "../calendars/rule.ts";
import { type DatedChange, datedChangeSchema } from "../history/change.ts";
import { compareText } from "../text.ts";
import { iso, SECOND } from "../time.ts";
import { actorSchema } from "./actor.ts";
import { actedInPerson } from "./describe-actor.ts";

/** How far Google's clock may be from ours. */
export const AUDIT_SKEW = 5 * SECOND;

/** The grantee and level of an entry that names no member but may change any, such as a dynamic group's new query. */
export const ANY_MEMBER = "*";

/** A sharing change, as Google's audit log tells of it. */
export const auditEntrySchema = z.object({
  id: z.string(),
  calendarId: z.string(),
  grantee: z.string(),
  level: z.string(),
  at: z.string(),
  email: z.string().optional(),
  ip: z.string().optional(),
  via: z.string().optional(),
  app: z.string().optional(),
});
export type AuditEntry = z.infer<typeof auditEntrySchema>;

export const entrySchema = auditEntrySchema.extend({
  /** When to next try to match the entry to a change. Unset once matching is over. */
  matchAt: z.number().optional(),
  matchedAt: z.number().optional(),
  /** On the first of the entries whose alerts are being raised together: the ids of them all. */
  batch: z.array(z.string()).optional(),
  /**
   * The change that the entry describes, set only if no version has that change. Its `version` is the one
   * that was in force at the time, or 0 if the calendar had not been read yet.
   */
  unobserved: datedChangeSchema.optional(),
  /** The version that has the entry's change, set only if that was seen late. */
  seenIn: datedChangeSchema.pick({ version: true, observedAt: true }).optional(),
  revision: z.int(),
});
export type Entry = z.infer<typeof entrySchema>;

/** The list of the entries that have `seenIn`. */
export const LATE_ENTRIES = "LATE-ENTRYS";

/** An entry's place in a list by time. */
export function positionOf({ at, id }: AuditEntry): string {
  return `${at} ${id}`;
}

export function isSeenLate({ at }: AuditEntry, { observedAt }: Pick<DatedChange, "observedAt">): boolean {
  return Date.parse(observedAt) - Date.parse(at) > AUDIT_SKEW;
}

/** How far the audit log has been read. */
export const readingSchema = z.object({
  count: z.int(),
  startedAt: z.number(),
  /** When the last finished reading began. */
  readUpTo: z.number(),
  /** Set while a reading is under way. */
  page: z.object({ from: z.number(), log: z.int().optional(), token: z.string().optional() }).optional(),
});

/** What the audit log says about who made one change. */
const claimSchema = z.object({
  /**
   * The addresses of the entries that fit the change, with "" for an entry that has none. At most two are
   * kept, as two already make the actor uncertain.
   */
  emails: z.array(z.string()),
  actor: actorSchema.optional(),
  /** True once an actor has been named. If a later entry puts that in doubt, the doubt needs an alert too. */
  named: z.boolean(),
  /** When the first entry was matched to the change. */
  recordedAt: z.number().optional(),
  /** If the change was seen late: the positions of the last few entries that fit it, oldest first. */
  late: z.array(z.string()).optional(),
});
export type Claim = z.infer<typeof claimSchema>;

const MAX_LATE = 5;

/** A claim's `late`, with those of these entries that came well before their change was seen. */
export function lateAmong(
  claim: Claim | undefined,
  fitted: { entry: AuditEntry; change: DatedChange }[],
): Claim["late"] {
  const added = fitted.flatMap(({ change, entry }) => (isSeenLate(entry, change) ? positionOf(entry) : []));
  const all = [...new Set([...(claim?.late ?? []), ...added])].sort(compareText).slice(-MAX_LATE);
  return all.length > 0 ? all : undefined;
}

/** For a change that was seen late: the position of the last entry by which it had been made at `time`. */
export function lastMadeBy(claim: Claim | undefined, time: number): string | undefined {
  return claim?.late?.findLast((position) => position < iso(time + 1));
}

/** Who made some of one version's changes, by rule id. It is stored separately, as a version never changes. */
export const attributionSchema = z.object({
  id: z.string(),
  claims: z.record(z.string(), claimSchema),
  revision: z.int(),
});
export type Attribution = z.infer<typeof attributionSchema>;

/** The roles that each of the audit log's access levels may mean. Null means no access. */
const LEVELS = new Map<string, (string | null)[]>([
  ["none", [null]],
  ["freebusy", ["freeBusyReader"]],
  ["read", ["reader"]],
  // Google does not document the level of `writerWithoutPrivateAccess`, so it may be this one.
  ["editor", ["writer", "writerWithoutPrivateAccess"]],
  ["owner", ["owner"]],
  ["root", ["owner"]],
  // Ours, for an entry that puts someone into a group, or changes their role in it.
  ["member", ["member", "manager", "owner"]],
  [ANY_MEMBER, ["member", null]],
]);

export function roleOf({ level }: AuditEntry): string | null {
  const [role = level] = LEVELS.get(level) ?? [];
  return role;
}

/** The scopes that an entry's grantee may mean. The log does not say if an address is a user or a group. */
export function scopesOf({ grantee }: AuditEntry): [Scope, ...Scope[]] {
  if (grantee.startsWith("__public_principal__")) return [{ type: "default" }];
  const domain = grantee.replace(/@allusers\.d\.calendar\.google\.com$/, "");
  if (!domain.includes("@")) return [{ type: "domain", value: domain }];
  return [
    { type: "user", value: grantee },
    { type: "group", value: grantee },
  ];
}

/** Whether the entry gives this grantee this role. */
export function setsRule(entry: AuditEntry, { scope, role }: Omit<Rule, "id">): boolean {
  const sameGrantee = scopesOf(entry).some((own) => granteeOf(own) === granteeOf(scope));
  return sameGrantee && (LEVELS.get(entry.level)?.includes(role) ?? false);
}

/**
 * Picks, from the grantee's changes, those that the entry may describe: they give the same role, and the
 * entry's time is between their `notBefore` and `observedAt`. Clock skew is allowed only if none fits
 * exactly.
 */
export function changesFitting(entry: AuditEntry, changes: DatedChange[]): DatedChange[] {
  const roles = LEVELS.get(entry.level);
  const unmapped = (role: string | null): boolean =>
    role === "writerWithoutPrivateAccess" || ![...LEVELS.values()].flat().includes(role);
  const sameRole = changes.filter(({ after }) => (roles ? roles.includes(after) : unmapped(after)));
  const at = Date.parse(entry.at);
  const within = (skew: number): DatedChange[] =>
    sameRole.filter(
      ({ notBefore, observedAt }) =>
        notBefore && Date.parse(notBefore) - skew <= at && at <= Date.parse(observedAt) + skew,
    );
  const exact = within(0);
  return exact.length > 0 ? exact : within(AUDIT_SKEW);
}

export function actorOf({ email, ip, via, app, at }: AuditEntry): Claim["actor"] {
  return email ? { email, ip: ip ?? null, via: via ?? null, app: app ?? null, at } : undefined;
}

/**
 * Adds entries to a change's claim, which names an actor only while they all have the same address. Repeating
 * or reordering the entries does not change who is named.
 */
export function addClaims(claim: Claim | undefined, entries: AuditEntry[]): Claim {
  const emails = [...new Set([...(claim?.emails ?? []), ...entries.map(({ email }) => email ?? "")])].slice(
    0,
    2,
  );
  // Prefer an application's entry, so as not to blame the person for what it may have done. Then the latest.
  const [likeliest] = [claim?.actor, ...entries.map(actorOf)]
    .filter((actor) => actor !== undefined)
    .sort((a, b) => Number(actedInPerson(a)) - Number(actedInPerson(b)) || compareText(b.at, a.at));
  const actor = emails.length === 1 ? likeliest : undefined;
  return { emails, actor, named: Boolean(claim?.named || actor) };
}

/** The most entries that a calendar's or group's record holds, to say who shared or joined it. */
const MAX_KEPT = 50;

/** The newest of all these entries, each once, without what only matching needs. */
export function newestEntries(...lists: (AuditEntry[] | undefined)[]): AuditEntry[] {
  const distinct = new Map(
    lists.flatMap((list) => list ?? []).map((entry) => [entry.id, auditEntrySchema.parse(entry)]),
  );
  return [...distinct.values()].sort((a, b) => compareText(a.at, b.at)).slice(-MAX_KEPT);
}
