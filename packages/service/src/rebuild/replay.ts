// Makes the derived items anew from the versions, over as many ticks as it takes. It only writes what a worker
// would have written, so it is safe beside workers, and safe to repeat after a crash.

import pMap from "p-map";
import { acceptancePrefix } from "#core/acceptances/acceptance";
import type { Calendar } from "#core/calendars/calendar";
import { DamageError } from "#core/errors";
import { isThrough, LAYOUT, type Rebuild, restarted } from "#core/rebuild/rebuild";
import { indexActors } from "../attribution/look-up-actors.ts";
import { calendarsAndGroups } from "../calendars/list-all.ts";
import type { TickDependencies } from "../dependencies.ts";
import { endProblem, noteProblem } from "../health/problems.ts";
import { takePage } from "../page.ts";
import { unsettled } from "../policy/settle-findings.ts";
import { kindOf } from "../sync/kinds.ts";
import { load } from "../sync/load.ts";
import { LOADING, readRebuild } from "./state.ts";

const STEP = 50;
/** Low, so that pushes keep most of the table's capacity, and under `serve` most of its one thread. */
const CONCURRENCY = 4;
const MAX_RACES = 3;
const MAX_DAMAGED_NAMED = 20;

/** A calendar is outdated if an older release has published its versions, or has saved it since. */
export function isOutdated({ layout = 0, published }: Calendar): boolean {
  return published > 0 && layout < LAYOUT;
}

/** `metOutdated` starts a rebuild that has ended again, as is needed after a rollback or a slow deploy. */
export async function rebuildDerived(deps: TickDependencies, metOutdated: boolean): Promise<void> {
  const { fail, log, now, store, timeLeft } = deps;
  let rebuild = await readRebuild(deps);
  if (isThrough(rebuild) && !metOutdated) return;
  if (rebuild.loading) return noteProblem(deps, "archive", { error: LOADING });
  await endProblem(deps, "archive");
  if (isThrough(rebuild)) rebuild = restarted(rebuild, false, now());

  const reserve = timeLeft() / 2;
  const hasTime = (): boolean => timeLeft() > reserve;
  while (!isThrough(rebuild) && hasTime()) {
    const known = rebuild;
    const { items, next } = await takePage(calendarsAndGroups(deps, known.from, fail), STEP);
    const [left, damaged] = [{ ...known.left }, new Set(known.damaged)];
    const replayOne = async (calendar: Calendar): Promise<void> => {
      if (calendar.published === 0 || !(known.repair || isOutdated(calendar))) return;
      if (left[calendar.id] === 0) return;
      const rest = await replay(deps, calendar, left[calendar.id] ?? calendar.version, hasTime, damaged);
      if (rest === 0) await resettle(deps, calendar, known.repair).catch(noteDamage(calendar, damaged));
      left[calendar.id] = rest;
    };
    await pMap(items, replayOne, { concurrency: CONCURRENCY, stopOnError: false });

    const progress: Partial<Rebuild> = items.some(({ id }) => left[id])
      ? { left }
      : { left: {}, done: known.done + items.length, from: next?.id, finishedAt: next ? undefined : now() };
    // If the record has changed meanwhile, another rebuild has been asked for, or another tick was faster.
    rebuild = await store.rebuilds.update(known, (current) =>
      current === known
        ? { ...known, ...progress, damaged: [...damaged].slice(0, MAX_DAMAGED_NAMED) }
        : current,
    );
    if (isThrough(rebuild)) log.info("The rebuild has finished", { calendars: rebuild.done });
  }
}

/** Replays a calendar's versions from `newest` down, while there is time. Returns the newest one that is left. */
async function replay(
  deps: TickDependencies,
  calendar: Calendar,
  newest: number,
  hasTime: () => boolean,
  damaged: Set<string>,
): Promise<number> {
  const { id } = calendar;
  for (let number = newest; number > 0; number--) {
    if (!hasTime()) return number;
    const version = await deps.store.versions.get(id, number).catch(noteDamage(calendar, damaged));
    if (version) await Promise.all([kindOf(id).index(deps, version), indexActors(deps, version)]);
    else damaged.add(id);
  }
  return 0;
}

function noteDamage({ id }: Calendar, damaged: Set<string>): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof DamageError)) throw error;
    damaged.add(id);
  };
}

async function resettle(deps: TickDependencies, calendar: Calendar, repair: boolean): Promise<void> {
  // A worker may have dated these findings while the search rows that tell their age were missing.
  if (repair) await deps.store.findings.save([], await deps.store.findings.ofCalendar(calendar.id));
  // An older release drops `hasAcceptances` when it saves the record.
  const [acceptance] = await deps.store.acceptances.beside(acceptancePrefix(calendar.id));
  await deps.store.calendars.update(calendar, (current) => ({
    ...unsettled(current),
    layout: LAYOUT,
    hasAcceptances: acceptance ? true : current.hasAcceptances,
  }));
  // After a race with a worker, the calendar's next check would also put them right.
  for (let race = 0; race < MAX_RACES; race++) {
    const loaded = await load(deps, calendar.id);
    if (!loaded || (await kindOf(calendar.id).settle(deps, loaded.calendar, loaded.head, deps.correlationId)))
      return;
  }
}
