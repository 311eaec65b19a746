// Each function notes here what fails for it, and what works again. The tick decides whom to tell.
import { isFuture } from "#core/clock";
import { fingerprint } from "#core/digest";
import { messageOf } from "#core/errors";
import type { BlindTime } from "#core/health/blind-time";
import { type Health, isAnnounced, mayBlind, type Problem } from "#core/health/problem";
import { truncate } from "#core/text";
import { iso, MINUTE } from "#core/time";
import { GoogleError } from "#google/errors";
import type { Dependencies, Storage, TickDependencies } from "../dependencies.ts";
import type { Job } from "../job.ts";

const ID = "service";

export type Failure = Pick<Problem, "error" | "refusal" | "outage" | "calendarId">;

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
  { error, refusal, outage, calendarId }: Failure,
): Promise<void> {
  await changeProblem(deps, part, (problem) => {
    // The clock is read after the record, or what others noted meanwhile would seem to come from a fast clock.
    const now = deps.now();
    const latest = { failedAt: now, error: truncate(error, 500), refusal, outage, worksAgain: undefined };
    if (!problem) return { part, since: now, calendarId, ...latest };
    // Many workers fail at once, and must not all write. And an episode that has ended is told before the next begins.
    const isKnown = Math.abs(now - problem.failedAt) < MINUTE / 2 && refusal === problem.refusal;
    if (isKnown || problem.endedAt !== undefined) return problem;
    return { ...problem, ...latest, since: isFuture(problem.since, now) ? now : problem.since };
  });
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
  if (mayBlind(part)) await noteBlindTime(deps, known, deps.now());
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
  if (error instanceof GoogleError) await noteProblem(deps, "google", { error: message });
}
