// Raises `service.degraded` and `service.recovered`: once an episode, and once for one cause.

import type { ServiceEvent } from "#core/alerts/event";
import { readerOf } from "#core/config/config";
import { newsOf } from "#core/health/news";
import {
  destinationPart,
  isAnnounced,
  isDestination,
  isWorthAnAlert,
  type Problem,
  stopsEverything,
} from "#core/health/problem";
import { DAY, HOUR, MINUTE } from "#core/time";
import { findCulprit } from "#google/culprit";
import { asFailure, GoogleError } from "#google/errors";
import { raiseAlerts } from "../alerts/raise.ts";
import type { TickDependencies } from "../dependencies.ts";
import { readersOtherThan, soundCalendars } from "../directory/refusals.ts";
import { changeProblem, endProblem, readHealth } from "../unknowns/problems.ts";
import { restartSweep } from "../unknowns/sweep.ts";
import { usesSelectors } from "./selectors.ts";
import { findOverdue, isAnyGroupRefused, noteOverdue } from "./watch-parts.ts";

/** The parts that use the Admin SDK, those that matter most first. */
const ADMIN_PARTS = ["discovery", "groups", "people", "attribution"];

export async function announceProblems(deps: TickDependencies): Promise<void> {
  let { problems } = await readHealth(deps);
  if (problems.length === 0) return;
  for (const problem of problems) await lookAgain(deps, problem, problems);
  ({ problems } = await readHealth(deps));
  for (const problem of problems) await announce(deps, problem, problems).catch(deps.fail);
}

/** Ends the problems whose end no function would report. */
async function lookAgain(deps: TickDependencies, problem: Problem, all: Problem[]): Promise<void> {
  const { part, calendarId, endedAt, failedAt } = problem;
  if (part === "groups" && calendarId && (await isAnyGroupRefused(deps, calendarId))) return;
  const calendar =
    part !== "listings" || calendarId === undefined ? undefined : await findOverdue(deps, calendarId);
  if (calendar && (isAnnounced(problem) || !all.some(blindsEverything))) return noteOverdue(deps, calendar);
  // Refused calendars are tried at least hourly, so silence means that none of them is watched any more.
  const isStale = part === "credentials" && Math.abs(deps.now() - failedAt) > 3 * HOUR;
  const isOver = isAnnounced(problem) ? problem.worksAgain : endedAt !== undefined;
  if (calendarId !== undefined || isStale || isOver || !isConfigured(deps, part))
    await endProblem(deps, part);
}

function isConfigured({ config, webhook }: TickDependencies, part: string): boolean {
  if (part === "pushes") return webhook !== undefined;
  if (isDestination(part))
    return config.alerts.some(({ name, to = [] }) =>
      [undefined, ...to].some((recipient) => destinationPart(name, recipient) === part),
    );
  if (part === "selectors") return usesSelectors(config);
  return part === "discovery" || part === "attribution" || part === "people" || part === "retention"
    ? config[part] !== undefined
    : true;
}

function blindsEverything({ part, endedAt, isSuspected }: Problem): boolean {
  return (part === "google" || part === "credentials") && endedAt === undefined && !isSuspected;
}

/** Each step is saved before the next, and alerts have fixed ids, so a crash neither loses nor repeats one. */
async function announce(deps: TickDependencies, known: Problem, all: Problem[]): Promise<void> {
  const { part } = known;
  const mark = (alert: Problem["alert"]): Promise<Problem | undefined> =>
    changeProblem(deps, part, (problem) =>
      problem && problem.alert !== alert ? { ...problem, alert } : problem,
    );
  let problem: Problem | undefined = known;
  if (!isAnnounced(known) && isWorthAnAlert(known, deps.now()))
    problem = await mark(await decide(deps, known, all));
  if (problem?.alert === "due") {
    // When more than one channel is silent, whatever stopped them has probably stopped the others too.
    if (part === "pushes" && !problem.refusal) await restartSweep(deps, { reopens: true });
    await raise(deps, "service.degraded", problem);
    problem = await mark("sent");
  }
  if (problem?.endedAt === undefined || !isAnnounced(problem)) return;
  // Pushes may have been lost meanwhile, and the calendars that failed have backed off for up to an hour.
  if (stopsEverything(part)) await restartSweep(deps);
  // What failed along with Google starts afresh, or its next failure would seem to have lasted all that time.
  for (const other of part === "google" ? ADMIN_PARTS : [])
    await changeProblem(deps, other, (own) => (own?.alert || own?.refusal ? own : undefined));
  await raise(deps, "service.recovered", problem);
  await changeProblem(deps, part, () => undefined);
}

/** Whether a lasting problem is news. One of the Admin SDK may be only symptoms of another. */
async function decide(deps: TickDependencies, problem: Problem, all: Problem[]): Promise<Problem["alert"]> {
  const { alert, error, failedAt, part, refusal, since } = problem;
  if (!ADMIN_PARTS.includes(part)) return "due";
  if (
    all.some(
      (other) => other.part === "credentials" && (other.refusal === refusal || since - other.since < DAY),
    )
  )
    return undefined;
  if (!refusal && all.some((other) => other.part === "google" && isAnnounced(other))) return undefined;
  if (alert === "asked") return "due";
  // Problems with the same cause share one alert: that of the first to be told, or at a tie the most important.
  const sharesItsAlert = (other: Problem): boolean => {
    const rank = ADMIN_PARTS.indexOf(other.part);
    const isTwin =
      rank !== -1 && other.part !== part && (other.refusal ?? other.error) === (refusal ?? error);
    return (
      isTwin &&
      (other.alert !== undefined || (rank < ADMIN_PARTS.indexOf(part) && isWorthAnAlert(other, deps.now())))
    );
  };
  if (all.some(sharesItsAlert)) return undefined;
  // An older failure may have had a cause that is over. The next try will tell.
  if (deps.now() - failedAt > MINUTE + deps.config.schedule.tick) return undefined;

  const reader = deps.config.google.admin;
  const culprit = await findCulprit(
    deps.google,
    { reader, signal: deps.signal },
    readersOtherThan(deps, reader),
  ).catch(asFailure);
  if (culprit instanceof GoogleError) return undefined;
  if (culprit === "calendar") return "due";
  await askWorker(deps, culprit === "reader" ? reader : undefined);
  return "asked";
}

/** Has a calendar listed, as `reader` if one is given. If that is refused too, the worker raises the alert. */
async function askWorker(deps: TickDependencies, reader: string | undefined): Promise<void> {
  const { config, correlationId, now, queues } = deps;
  for await (const calendar of soundCalendars(deps)) {
    if (reader && readerOf(calendar, config) !== reader) continue;
    return queues.sendSync({
      calendarId: calendar.id,
      trigger: "recheck",
      hurry: true,
      requestedAt: now(),
      correlationId,
    });
  }
}

function raise(deps: TickDependencies, type: ServiceEvent["type"], problem: Problem): Promise<void> {
  const { event, key } = newsOf(type, problem, deps.now());
  return raiseAlerts(deps, event, key, deps.correlationId);
}
