import { once } from "node:events";
import { messageOf } from "#core/errors";
import { plural } from "#core/text";
import { SECOND } from "#core/time";
import type { TickDependencies } from "../dependencies.ts";
import { rebuildDerived } from "../evidence/rebuild/replay.ts";
import { noteOverdue } from "../health/watch-parts.ts";
import type { Job } from "../job.ts";
import { reportFailure } from "../unknowns/problems.ts";
import { AFTER_VISITS, BEFORE_VISITS } from "./jobs.ts";
import type { PartLocks } from "./part-locks.ts";
import { visitDue } from "./visit-due.ts";

/** The longest that the due calendars wait for the earlier jobs, which may make more calendars due. */
const MAX_PATIENCE = 5 * SECOND;

/**
 * Runs one tick: does the scheduled work that is due, until time runs short. A part that fails or hangs does not
 * stop the others; one error is thrown for all failures at the end.
 */
export async function runTick(given: Omit<TickDependencies, "fail"> & { locks: PartLocks }): Promise<void> {
  const { config, log, locks } = given;
  const failures: unknown[] = [];
  const fail = (error: unknown, calendarId?: string): void => {
    log.error("Scheduled work failed", { calendarId, error: messageOf(error) });
    failures.push(error);
  };
  const deps = { ...given, fail };
  const run = ({ name, part, run: work }: Job): Promise<void> =>
    locks
      .take(name, () =>
        work(deps).catch((error) => (part ? reportFailure(deps, part, error) : Promise.reject(error))),
      )
      .catch((error) => fail(error));
  const inOrder = async (jobs: Job[]): Promise<void> => {
    for (const job of jobs) await run(job);
  };

  const preparing = Promise.all(BEFORE_VISITS.map(inOrder));
  const visited = new Set<string>();
  const visit = async (): Promise<void> => {
    const overdue = await visitDue(deps, visited);
    if (overdue) await noteOverdue(deps, overdue);
  };
  const visitAndWrapUp = (): Promise<void> =>
    inOrder([{ name: "visit", run: visit }, ...AFTER_VISITS, { name: "rebuild", run: rebuildDerived }]);
  // The later jobs use what the earlier ones find. If an earlier one is slow, they run now, and again when it ends.
  const patience = Math.min(config.schedule.tick / 4, MAX_PATIENCE);
  const timedOut = once(deps.timeout(patience), "abort");
  const isSlow = await Promise.race([preparing.then(() => false), timedOut.then(() => true)]);
  await Promise.all([isSlow && visitAndWrapUp(), preparing.then(visitAndWrapUp)]);
  if (failures.length > 0) {
    throw new Error(
      `The tick had ${plural(failures.length, "failure")}. The first: ${messageOf(failures[0])}`,
    );
  }
}
