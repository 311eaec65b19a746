// Each function notes here what fails for it, and what works again. The tick decides whom to tell.
import { isFuture } from "#core/clock";
import { fingerprint } from "#core/digest";
import { messageOf } from "#core/errors";
import type { BlindTime } from "#core/health/blind-time";
import { type Health, hasBlinded, isAnnounced, type Problem } from "#core/health/problem";
import { truncate } from "#core/text";
import { iso, MINUTE } from "#core/time";
import { GoogleError } from "#google/errors";
import type { Dependencies, Storage, TickDependencies } from "../dependencies.ts";
import type { Job } from "../job.ts";

const ID = "service";

export type Failure = Pick<Problem, "error" | "refusal" | "outage" | "calendarId" | "isSuspected">;

export async function readHealth({ store }: Dependencies): Promise<Health> {
  return (await store.health.get(ID)) ?? { id: ID, problems: [], revision: 0 };
}

/** Saves what `change` makes of the part's problem. Undefined stands for none. */
export async function changeProblem(
  deps: Dependencies,
  part: string,
  change: (problem: Problem | undefined) => Problem | undefined,
): Promise<Problem | undefined> {
  const find = ({ problems }: Health): Problem | undefined =>
    problems.find((problem) => problem.part === part);
  const saved = await deps.store.health.update(await readHealth(deps), (health) => {
    const before = find(health);
    const others = health.problems.filter((problem) => problem.part !== part);
    const after = change(before);
    return after === before ? health : { ...health, problems: after ? [...others, after] : others };
  });
  return find(saved);
}

export async function noteProblem(
  deps: Dependencies,
  part: string,
  { error, refusal, outage, calendarId, isSuspected }: Failure,
): Promise<void> {
  await changeProblem(deps, part, (problem) => {
    // The clock is read after the record, or what others noted meanwhile would seem to come from a fast clock.
    const now = deps.now();
    const latest = { failedAt: now, error: truncate(error, 500), refusal, outage, worksAgain: undefined };
    if (!problem) return { part, since: now, calendarId, isSuspected, ...latest };
    const hasEnded = problem.endedAt !== undefined;
    // An episode that people were told of has its end told before the next begins. Any other just goes on.
    if (hasEnded && isAnnounced(problem)) return problem;
    const isNews = hasEnded || refusal !== problem.refusal || (problem.isSuspected && !isSuspected);
    // Many workers fail at once, and must not all write.
    if (!isNews && Math.abs(now - problem.failedAt) < MINUTE / 2) return problem;
    const since = isFuture(problem.since, now) ? now : problem.since;
    return {
      ...problem,
      ...latest,
      since,
      isSuspected: problem.isSuspected && isSuspected,
      endedAt: undefined,
    };
  });
}

/** Notes that one call to Google has failed, so that the next tick asks whether Google answers at all. */
export function suspectGoogle(deps: Dependencies, error: string): Promise<void> {
  return noteProblem(deps, "google", { error, isSuspected: true });
}

export async function noteBlindTime(
  { store }: Storage,
  { part, since }: Pick<Problem, "part" | "since">,
  until: number,
): Promise<void> {
  await store.blindTimes.create({
    id: fingerprint(part, since),
    part,
    since: Math.min(since, until),
    until,
    revision: 0,
  });
}

/** Yields the problems that have ended and that touch the period, the last to end first. */
export async function* blindTimesIn(
  { store }: Dependencies,
  since: number,
  until: number,
): AsyncGenerator<BlindTime> {
  for await (const each of store.blindTimes.list({ to: iso(since) })) if (each.since <= until) yield each;
}

export async function endProblem(deps: Dependencies, part: string): Promise<void> {
  const known = (await readHealth(deps)).problems.find((problem) => problem.part === part);
  if (!known) return;
  if (hasBlinded(known, deps.now())) await noteBlindTime(deps, known, known.endedAt ?? deps.now());
  await changeProblem(deps, part, (problem) => {
    if (!problem || !isAnnounced(problem)) return undefined;
    return problem.endedAt === undefined ? { ...problem, endedAt: deps.now() } : problem;
  });
}

const LABELS = {
  discovery: "Discovery",
  attribution: "Attribution",
  people: "People",
  retention: "Retention",
};

/** Fails the tick, and notes the problem. */
export async function reportFailure(
  deps: TickDependencies,
  part: NonNullable<Job["part"]>,
  error: unknown,
): Promise<void> {
  const message = messageOf(error);
  deps.fail(new Error(`${LABELS[part]}: ${message}`));
  if (error instanceof GoogleError && error.kind === "denied") {
    deps.log.count("CredentialsRefused");
    const advice = `google.admin is ${deps.config.google.admin}. \`aclwatch doctor\` names the fix.`;
    return noteProblem(deps, part, { error: `${message} ${advice}`, refusal: error.reason });
  }
  await noteProblem(deps, part, { error: message });
  if (error instanceof GoogleError) await suspectGoogle(deps, message);
}
