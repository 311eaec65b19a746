import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "#core/errors";
import { plural } from "#core/text";
import { SECOND } from "#core/time";
import { announceSettings } from "../alerts/announce-settings.ts";
import { requeueAlerts } from "../alerts/raise.ts";
import { matchEntries } from "../attribution/match-entries.ts";
import { readAuditLog } from "../attribution/read-audit-log.ts";
import { summarize } from "../checkpoints/take.ts";
import type { TickDependencies } from "../dependencies.ts";
import { discover } from "../discovery/discover.ts";
import { announceProblems } from "../health/announce.ts";
import { noteOverdue, probeGoogle, reportFailure, type WatchedPart } from "../health/watch-parts.ts";
import { takePage } from "../page.ts";
import { readDirectory } from "../people/read-directory.ts";
import { rebuildDerived } from "../rebuild/replay.ts";
import { runSelftests } from "../selftest/channel.ts";
import { requeueActions } from "../undo/start-action.ts";
import { sweep } from "./sweep.ts";
import type { Turns } from "./turns.ts";
import { visitDue } from "./visit-due.ts";

/** The longest that the calendars wait for the parts that may add to them. */
const MAX_PATIENCE = 5 * SECOND;

/**
 * Runs one tick: does the scheduled work that is due, until time runs short. A part that fails or hangs does not
 * stop the others; one error is thrown for all failures at the end.
 */
export async function runTick(given: Omit<TickDependencies, "fail"> & { turns: Turns }): Promise<void> {
  const { config, log, now, store, turns } = given;
  const failures: unknown[] = [];
  const fail = (error: unknown, calendarId?: string): void => {
    log.error("Scheduled work failed", { calendarId, error: messageOf(error) });
    failures.push(error);
  };
  const deps = { ...given, fail };
  const alone = (part: string, work: (deps: TickDependencies) => Promise<unknown>): Promise<void> =>
    turns.take(part, () => work(deps)).catch((error) => fail(error));
  const watched = (part: WatchedPart, work: (deps: TickDependencies) => Promise<void>): Promise<void> =>
    alone(part, () => work(deps).catch((error) => reportFailure(deps, part, error)));

  const preparing = Promise.all([
    alone("alerts", async () =>
      requeueAlerts(deps, (await takePage(store.alerts.due(now(), fail), 1000)).items),
    ),
    alone("selftests", runSelftests),
    alone("actions", () => requeueActions(deps, fail)),
    alone("probe", probeGoogle),
    watched("attribution", readAuditLog).then(() => alone("matching", matchEntries)),
    alone("settings", announceSettings)
      .then(() => alone("sweep", sweep))
      .then(() => watched("discovery", discover))
      .then(() => watched("people", readDirectory)),
  ]);
  const visited = new Set<string>();
  const visitAndWrapUp = async (): Promise<void> => {
    let metOutdated = false;
    await alone("visit", async () => {
      const round = await visitDue(deps, visited);
      metOutdated = round.metOutdated;
      if (round.overdue) await noteOverdue(deps, round.overdue);
    });
    await alone("announce", announceProblems);
    await alone("summary", summarize);
    await alone("rebuild", () => rebuildDerived(deps, metOutdated));
  };
  // The rest builds on what those parts find. If one of them is slow, the rest runs now, and again afterwards.
  const patience = Math.min(config.schedule.tick / 4, MAX_PATIENCE);
  const isSlow = await Promise.race([preparing.then(() => false), sleep(patience, true, { ref: false })]);
  await Promise.all([isSlow && visitAndWrapUp(), preparing.then(visitAndWrapUp)]);
  if (failures.length > 0) {
    throw new Error(
      `The tick had ${plural(failures.length, "failure")}. The first: ${messageOf(failures[0])}`,
    );
  }
}
