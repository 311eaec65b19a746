// What is wrong now, as the API tells it.

import { isUnjudged } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { messageOf } from "#core/errors";
import { isGroup } from "#core/groups/group-id";
import { describeBlindTime } from "#core/health/blindness-labels";
import { BLIP, headlinesFor, isLasting, mayBlind, type Problem, stopsEverything } from "#core/health/problem";
import { GRACE } from "#core/schedule/rechecks";
import { iso, MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import type { Period } from "../unknowns/caveats.ts";
import { keptPart } from "../unknowns/cut.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { blindTimesIn, readHealth } from "../unknowns/problems.ts";
import { isOverdue } from "./watch-parts.ts";

const MAX_NAMED = 20;

type Reported = Pick<Problem, "part" | "since" | "error">;

/** The problems that the functions have noted. This takes a single read. */
async function notedProblems(deps: Dependencies): Promise<Reported[]> {
  const { problems } = await readHealth(deps);
  const lasting = problems.filter(
    (problem) => problem.endedAt === undefined && isLasting(problem, deps.now()),
  );
  const storage = deps.machine?.storageProblem();
  return storage ? [storage, ...lasting] : lasting;
}

/** The stored problems, and one more if the schedule has stopped, as a stopped schedule stores nothing. */
export async function allProblems(deps: Dependencies): Promise<Reported[]> {
  const { config, now, store } = deps;
  const longDue = store.calendars.due(now() - config.schedule.tick - GRACE, () => {});
  const [noted, { items }] = await Promise.all([notedProblems(deps), takePage(longDue, 20)]);
  const waiting = items.find((calendar) => isOverdue(deps, calendar));
  if (!waiting) return noted;
  const error = `${waiting.id} has been waiting for a tick since ${iso(waiting.recheckAt)}.`;
  return [...noted, { part: "schedule", since: waiting.recheckAt, error }];
}

/** False if the store fails or the schedule has stalled, which a restart or an operator can mend. */
export async function isReady(deps: Dependencies): Promise<boolean> {
  try {
    return (await allProblems(deps)).every(({ part }) => part !== "storage" && part !== "schedule");
  } catch (error) {
    deps.log.error("The store cannot be read", { error: messageOf(error) });
    return false;
  }
}

/**
 * Warnings for an answer about a time or a period: about every calendar, or about one that is already watched. Each
 * says that something may be missing from it. Throws if retention has removed all of that time.
 */
export async function blindness(
  deps: Dependencies,
  when: number | Period,
  calendarId?: string,
): Promise<string[]> {
  const { since: start, until: time } = typeof when === "number" ? { since: when, until: when } : when;
  const hidesExposures = ({ part, since }: Omit<Reported, "error">): boolean => {
    // Selectors bear on findings alone, which have warnings of their own for them.
    if (!mayBlind(part) || part === "selectors" || since > time) return false;
    // A single calendar's own record tells whether it is refused or overdue.
    if (calendarId) return stopsEverything(part) || part === "groups";
    // Discovery relies on the audit log to find new calendars between its runs.
    return part !== "attribution" || deps.config.discovery !== undefined;
  };
  const isPresent = time >= deps.now() - MINUTE;
  const [kept, problems, ended, unfinished, unjudged] = await Promise.all([
    start < deps.now() - MINUTE ? keptPart(deps, { since: start, until: time }) : undefined,
    calendarId ? notedProblems(deps) : allProblems(deps),
    start < deps.now() - MINUTE ? Array.fromAsync(blindTimesIn(deps, start, time)) : [],
    !calendarId && isPresent && isOnboarding(deps),
    unjudgedCalendars(deps, isPresent ? undefined : time, calendarId),
  ]);
  return [
    ...(kept?.warnings ?? []),
    ...problems
      .filter(hidesExposures)
      .map(({ part, since }) => `Since ${iso(since)}: ${headlinesFor(part).degraded}.`),
    ...(unfinished
      ? ["Discovery has not yet been through the whole Workspace, so calendars may be missing."]
      : []),
    ...unjudged,
    // The report lists the others too.
    ...ended
      .filter(({ part, since, until }) => stopsEverything(part) && until - since >= BLIP)
      .map(({ part, since, until }) => describeBlindTime(part, iso(since), iso(until))),
  ];
}

/** For a past `time`, only those whose jobs have been failing since then. One calendar may depend on any group. */
async function unjudgedCalendars(
  deps: Dependencies,
  time: number | undefined,
  calendarId?: string,
): Promise<string[]> {
  const { calendars } = deps.store;
  const matters = ({ unfinished }: Calendar): boolean =>
    time === undefined || (unfinished?.since ?? time + 1) <= time;
  const own = calendarId ? (await calendars.getMany([calendarId])).filter(isUnjudged) : [];
  const { items: others, next } = await takePage(
    calendarId && !deps.config.people ? [] : calendars.flagged(MAX_NAMED + 1),
    MAX_NAMED,
    {
      keep: (each) => matters(each) && (!calendarId || (isGroup(each.id) && !isGroup(calendarId))),
    },
  );
  const items = [...own.filter(matters), ...others];
  return [
    ...items.map(({ id, unfinished }) =>
      unfinished?.error
        ? `The latest state of ${id} has not been judged, because its check fails: ${unfinished.error}`
        : `The latest state of ${id} has not been judged yet.`,
    ),
    ...(next && items.length > 0 ? ["Further calendars have not been judged yet."] : []),
  ];
}
