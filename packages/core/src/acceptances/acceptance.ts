import { randomBytes } from "node:crypto";
import * as z from "zod";
import { NO_ROLE, narrows } from "../calendars/role.ts";
import { isFuture } from "../clock.ts";
import { fingerprint } from "../digest.ts";
import { type Exposure, findingSchema } from "../policy/finding.ts";
import { POLICY_IDS } from "../policy/policies.ts";
import { endOfDay, iso } from "../time.ts";

export const endingCauseSchema = z.enum([
  "expired",
  "withdrawn",
  "replaced",
  "widened",
  "removed",
  "outsider_joined",
  "worsened",
  "new_holder",
]);
export type EndingCause = z.infer<typeof endingCauseSchema>;

const endingSchema = z.object({ cause: endingCauseSchema, at: z.number(), by: z.string().optional() });
export type Ending = z.infer<typeof endingSchema>;

/** An ending by a changed rule or a new member is told by the alert for that. */
export function hasNoOtherAlert({ cause }: Ending): boolean {
  return ["expired", "withdrawn", "worsened", "new_holder"].includes(cause);
}

/** Someone's decision to live with one finding. It is kept after it has ended. Times are epoch milliseconds. */
export const acceptanceSchema = z.object({
  id: z.string(),
  calendarId: z.string(),
  ruleId: z.string(),
  role: z.string(),
  policy: z.enum(POLICY_IDS),
  /** The calendar's latest version when the finding was accepted. */
  version: z.int(),
  /** For a person's calendar: their id in the directory, as the address may later be given to someone else. */
  userId: z.string().optional(),
  reason: z.string(),
  /** The last day, in UTC. */
  until: z.string().optional(),
  by: z.string(),
  at: z.number(),
  /** Counts the acceptances of its rule. Their times cannot order them, as the clock may have been set back. */
  number: z.int().optional(),
  /** How many outsiders the rule let in through a group at the time `at`, or at the last comparison since. */
  members: z.object({ count: z.int(), at: z.number(), digest: z.string().optional() }),
  /** The same for the group's members who are on the deny list. */
  ...findingSchema.pick({ deniedCount: true, denied: true }).shape,
  ended: endingSchema.optional(),
  /** Set until the calendar has been judged with it. Otherwise one that ends before that would end in silence. */
  unjudged: z.literal(true).optional(),
  /** Release 7d5e0b3 set this while it owed an alert for the ending. Only a calendar's first judgement reads it. */
  untold: z.literal(true).optional(),
  revision: z.int(),
});
export type Acceptance = z.infer<typeof acceptanceSchema>;

/** How the ids of one calendar's acceptances begin, so that they can be stored together. */
export function acceptancePrefix(calendarId: string): string {
  return `acc_${fingerprint(calendarId)}`;
}

export function newAcceptanceId(calendarId: string): string {
  return `${acceptancePrefix(calendarId)}-${randomBytes(6).toString("hex")}`;
}

/** Each rule's newest acceptance among these. */
export function newestByRule(acceptances: Acceptance[]): Map<string, Acceptance> {
  const inOrder = acceptances.toSorted((a, b) => (a.number ?? 0) - (b.number ?? 0) || a.at - b.at);
  return new Map(inOrder.map((each) => [each.ruleId, each]));
}

/** How the acceptance has ended, even if its last day is over and no worker has noted that yet. */
export function endingOf({ ended, until }: Acceptance, now: number): Ending | undefined {
  return ended ?? (endOfDay(until) <= now ? { cause: "expired", at: endOfDay(until) } : undefined);
}

/** The first ending stands. */
export function ended(acceptance: Acceptance, ending: Ending): Acceptance {
  return acceptance.ended ? acceptance : { ...acceptance, ended: endingOf(acceptance, ending.at) ?? ending };
}

/** Why an acceptance does not survive its rule's going from one role to another, if it does not. */
export function causeInChange(before: string | null, after: string | null): EndingCause | undefined {
  if (after === null || after === NO_ROLE) return before === NO_ROLE ? undefined : "removed";
  return after === before || narrows(before, after) ? undefined : "widened";
}

/** Marks the exposures that an acceptance covers: now, or at a `past` time. Each covers them at least once. */
export function markAccepted(
  exposures: Exposure[],
  acceptances: Acceptance[],
  past?: { time: number; now: number },
): Exposure[] {
  // Two acceptances of a rule that ran out at the same midnight have one alert.
  const isTold = ({ at, ended, ruleId }: Acceptance): boolean =>
    at < (ended?.at ?? 0) &&
    acceptances.some((other) => !other.unjudged && other.ruleId === ruleId && other.ended?.at === ended?.at);
  const stands = (each: Acceptance): boolean => {
    if (!past) return !each.ended || (each.unjudged === true && hasNoOtherAlert(each.ended) && !isTold(each));
    // Its dates may be from a clock that ran fast. One that has been judged has begun, whatever its date,
    // and one whose end is dated in the future has ended.
    const hasBegun = !each.unjudged || each.at <= past.time;
    const ending = endingOf(each, past.time);
    if (isFuture(ending?.at, past.now)) return false;
    return hasBegun && (!ending || Math.min(ending.at, past.now) > past.time);
  };
  const standing = newestByRule(acceptances.filter(stands));
  return exposures.map((exposure) => {
    const found = standing.get(exposure.ruleId);
    if (!found || causeInChange(found.role, exposure.role)) return exposure;
    const { at, by, id, reason, until = null } = found;
    return { ...exposure, acceptance: { id, reason, until, by, at: iso(at) } };
  });
}
