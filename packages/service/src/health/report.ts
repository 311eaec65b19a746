// What is wrong now, as the API tells it.

import { messageOf } from "#core/errors";
import { isLasting, type Problem } from "#core/health/problem";
import { GRACE } from "#core/schedule/rechecks";
import { iso } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { readHealth } from "../unknowns/problems.ts";
import { isOverdue } from "./watch-parts.ts";

type Reported = Pick<Problem, "part" | "since" | "error">;

/** The problems that the functions have noted. This takes a single read. */
export async function notedProblems(deps: Dependencies): Promise<Reported[]> {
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
