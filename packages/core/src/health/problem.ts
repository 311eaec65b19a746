import * as z from "zod";
import { HOUR, MINUTE } from "../time.ts";

/** Trouble that ends sooner than this is a blip, and nobody is told. */
export const BLIP = 15 * MINUTE;
const DESTINATION = "destination:";

/** One episode in which a part of aclwatch does not work. Times are epoch milliseconds. */
const problemSchema = z.object({
  part: z.string(),
  since: z.number(),
  /** The latest failure, and what it said. */
  failedAt: z.number(),
  error: z.string(),
  /** Set if waiting will not help, such as to Google's reason if it said no rather than failed to answer. */
  refusal: z.string().optional(),
  /** For Google: only single calls have failed so far, which may be one calendar's trouble. The next tick finds out. */
  isSuspected: z.boolean().optional(),
  /** For refused credentials: the id of the outage, whose end is also this problem's. */
  outage: z.string().optional(),
  /** For overdue listings and refused groups: a calendar or group whose next listing shows that they are over. */
  calendarId: z.string().optional(),
  /**
   * `asked`: a worker is finding out whether refused credentials are the cause. `due`: `service.degraded` is to
   * be raised. `sent`: it has been.
   */
  alert: z.enum(["asked", "due", "sent"]).optional(),
  /** Set by a worker, which leaves it to the tick to end the problem. */
  worksAgain: z.boolean().optional(),
  /** Set once the part works again, until a tick has stored the blind time and raised any `service.recovered`. */
  endedAt: z.number().optional(),
});
export type Problem = z.infer<typeof problemSchema>;

/** All the problems are in one record, so that any answer can afford to look at them. */
export const healthSchema = z.object({ id: z.string(), problems: z.array(problemSchema), revision: z.int() });
export type Health = z.infer<typeof healthSchema>;

/** With `recipient`, it stands for that one address of a mail destination. */
export function destinationPart(name: string, recipient?: string): string {
  return DESTINATION + name + (recipient ? ` for ${recipient}` : "");
}

export function isDestination(part: string): boolean {
  return part.startsWith(DESTINATION);
}

/** Whether a problem of this part can hide something about calendars. */
export function mayBlind(part: string): boolean {
  return !isDestination(part) && part !== "retention" && part !== "filters";
}

export function isAnnounced({ alert }: Problem): boolean {
  return alert === "due" || alert === "sent";
}

/** Whether the problem is more than a blip. */
export function isLasting(problem: Problem, now: number): boolean {
  const { part, since, failedAt, refusal } = problem;
  // A destination is tried ever more rarely, and counts as failing until it accepts something.
  return (
    isAnnounced(problem) || refusal !== undefined || (isDestination(part) ? now : failedAt) - since >= BLIP
  );
}

/** Whether the problem counts as a blind time. */
export function hasBlinded(problem: Problem, now: number): boolean {
  const { isSuspected, part } = problem;
  // Checks are briefly overdue around any outage, and each such calendar has a gap of its own.
  return mayBlind(part) && (isLasting(problem, now) || !(isSuspected || part === "listings"));
}

/** Whether no change at all is seen while this part fails. */
export function stopsEverything(part: string): boolean {
  return part === "google" || part === "storage" || part === "downtime";
}

export function isWorthAnAlert(problem: Problem, now: number): boolean {
  // Refused credentials have alerts of their own.
  if (problem.part === "credentials") return false;
  return isDestination(problem.part) ? now - problem.since >= HOUR : isLasting(problem, now);
}

const HEADLINES: Record<string, [degraded: string, recovered: string]> = {
  google: [
    "Google does not answer: changes to sharing go unseen",
    "Google answers again, and every calendar is being checked",
  ],
  credentials: [
    "Google refuses aclwatch's credentials or its administrator: changes to sharing go unseen",
    "",
  ],
  discovery: ["Discovery is failing: new calendars go unseen", "Discovery works again"],
  attribution: [
    "Google's audit log cannot be read: nobody is named for changes, and new calendars are found late",
    "Google's audit log can be read again",
  ],
  people: ["The directory cannot be read: leavers and renames go unseen", "The directory can be read again"],
  groups: ["Google refuses to list a group: changes to its members go unseen", "Groups can be listed again"],
  selectors: [
    "The policy names something that aclwatch does not know: findings may be missing or wrong",
    "All that the policy names is known again",
  ],
  filters: [
    "A destination asks for calendars that aclwatch does not know: it may miss the alerts that it is meant for",
    "Every destination's calendars are known",
  ],
  pushes: [
    "Google's pushes do not arrive: changes to sharing are seen only at the next recheck",
    "Google's pushes arrive again",
  ],
  listings: [
    "Some calendars are overdue for a check: changes to their sharing go unseen",
    "The overdue checks are being made again",
  ],
  archive: [
    "An archive has not been loaded to its end: changes to its calendars go unseen",
    "The archive has been loaded, and its calendars are being checked",
  ],
  storage: [
    "Nothing can be stored: changes to sharing go unseen",
    "Storage works again, and every calendar is being checked",
  ],
  retention: ["Retention is failing: data is kept for longer than its period", "Retention works again"],
  schedule: ["The schedule has stopped or is behind: changes to sharing may go unseen", ""],
};

export function headlinesFor(part: string): { degraded: string; recovered: string } {
  const name = part.slice(DESTINATION.length);
  const [degraded, recovered] = HEADLINES[part] ?? [
    `Alerts are not reaching the destination ${name}`,
    `Alerts reach the destination ${name} again`,
  ];
  return { degraded, recovered };
}
