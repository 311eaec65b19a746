// Makes the derived items anew from the versions, over as many ticks as it takes. It only writes what a worker
// would have written, so it is safe beside workers, and safe to repeat after a crash.

import pMap from "p-map";
import { acceptancePrefix } from "#core/acceptances/acceptance";
import { latestVersionOf } from "#core/calendars/calendar";
import type { Calendar, Part } from "#core/calendars/record";
import { isUpgrading } from "#core/calendars/transitions/before-judgements";
import { rebuilt, withAcceptances } from "#core/calendars/transitions/publishing";
import { DamageError } from "#core/errors";
import { isFinished, LAYOUT, type Rebuild } from "#core/rebuild/rebuild";
import { iso } from "#core/time";
import { asBaseline } from "#store/records/changes";
import { calendarsAndGroups } from "../../calendars.ts";
import type { TickDependencies } from "../../dependencies.ts";
import { indexActors } from "../../directory/actors.ts";
import { lacksRows } from "../../old-data/layouts.ts";
import { takePage } from "../../page.ts";
import { kindOf } from "../../sync/kinds.ts";
import { type Loaded, load } from "../../sync/load.ts";
import { historyCut } from "../../unknowns/cut.ts";
import { endProblem, noteProblem } from "../../unknowns/problems.ts";
import { LOADING, readRebuild } from "../../unknowns/rebuild.ts";

const STEP = 50;
/** Low, so that pushes keep most of the table's capacity, and under `serve` most of its one thread. */
const CONCURRENCY = 4;
const MAX_RACES = 3;
const MAX_DAMAGED_NAMED = 20;

export async function rebuildDerived(deps: TickDependencies): Promise<void> {
  const { fail, log, now, store, timeLeft } = deps;
  let rebuild = await readRebuild(deps);
  if (isFinished(rebuild)) return;
  if (rebuild.loading) return noteProblem(deps, "archive", { error: LOADING });
  await endProblem(deps, "archive");

  const reserve = timeLeft() / 2;
  const hasTime = (): boolean => timeLeft() > reserve;
  while (!isFinished(rebuild) && hasTime()) {
    const known = rebuild;
    const { items, next } = await takePage(calendarsAndGroups(deps, known.from, fail), STEP);
    const left = { ...known.left };
    const damaged = new Set(known.damaged);
    let { judgedSince } = known;
    const cut = iso(await historyCut(deps));
    const replayOne = async (calendar: Calendar): Promise<void> => {
      const { id, layout = 0, published } = calendar;
      if (left[id] === 0 || !(known.repair || layout < LAYOUT)) return;
      if (left[id] === undefined) await store.gaps.index(id, await store.gaps.of(id));
      if (published === 0) return;
      const replayed = async (name: string, count: number, step: Step): Promise<boolean> => {
        for (let number = left[name] ?? count; number > 0; left[name] = --number) {
          left[name] = number;
          if (!hasTime()) return false;
          const at = await step(deps, id, number, cut).catch(noteDamage(calendar, damaged));
          if (!at) damaged.add(id);
          // Whatever is older is no longer kept.
          else if (at <= cut) number = 1;
        }
        return true;
      };
      const versions = known.repair || lacksRows(calendar) ? latestVersionOf(calendar) : 0;
      const judgements = known.repair ? (calendar.judging?.published ?? 0) : 0;
      left[id] = 1;
      if (!(await replayed(`${id} versions`, versions, indexVersion))) return;
      if (!(await replayed(`${id} judgements`, judgements, indexJudgement))) return;
      const settled = await resettle(deps, calendar, known.repair).catch(noteDamage(calendar, damaged));
      if (settled?.judgedSince) judgedSince = Math.max(judgedSince ?? 0, settled.judgedSince);
      left[id] = 0;
    };
    await pMap(items, replayOne, { concurrency: CONCURRENCY, stopOnError: false });

    const progress: Partial<Rebuild> = items.some(({ id }) => left[id])
      ? { left }
      : { left: {}, done: known.done + items.length, from: next?.id, finishedAt: next ? undefined : now() };
    // If the record has changed meanwhile, another rebuild has been asked for, or another tick was faster.
    rebuild = await store.rebuilds.update(known, (current) =>
      current === known
        ? { ...known, ...progress, judgedSince, damaged: [...damaged].slice(0, MAX_DAMAGED_NAMED) }
        : current,
    );
    if (isFinished(rebuild)) log.info("The rebuild has finished", { calendars: rebuild.done });
  }
}

/** Writes the rows of one version or judgement. Returns its time, or undefined if it is missing. */
type Step = (deps: TickDependencies, id: string, number: number, cut: string) => Promise<string | undefined>;

const indexVersion: Step = async (deps, id, number, cut) => {
  const version = await deps.store.versions.get(id, number);
  if (!version) return undefined;
  if (version.observedAt <= cut) await kindOf(id).index(deps, asBaseline(version));
  else await Promise.all([kindOf(id).index(deps, version), indexActors(deps, version)]);
  return version.observedAt;
};

const indexJudgement: Step = async ({ store }, id, number, cut) => {
  const judgement = await store.judgements.get(id, number);
  if (judgement && judgement.at > cut) await store.findings.addPast(judgement);
  return judgement?.at;
};

function noteDamage({ id }: Part<"identity">, damaged: Set<string>): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof DamageError)) throw error;
    damaged.add(id);
  };
}

async function resettle(
  deps: TickDependencies,
  calendar: Calendar,
  repair: boolean,
): Promise<Calendar | undefined> {
  const { findings, judgements } = deps.store;
  // Until a calendar's first judgement, its rows are the only record of what was already open.
  if (repair && !isUpgrading(calendar))
    await findings.repair(calendar.id, () => judgements.head(calendar.id));
  // `hasAcceptances` is derived too.
  const [acceptance] = await deps.store.acceptances.beside(acceptancePrefix(calendar.id));
  await deps.store.calendars.update(calendar, (current) =>
    rebuilt(acceptance ? withAcceptances(current) : current),
  );
  for (let race = 0; race < MAX_RACES; race++) {
    const loaded = await load(deps, calendar.id);
    if (!loaded) break;
    await indexUnpublished(deps, loaded);
    const settled = await kindOf(calendar.id).settle(deps, loaded.calendar, loaded.head, deps.correlationId);
    if (settled) return settled;
  }
  // Workers keep getting there first, so they have done it.
  return deps.store.calendars.get(calendar.id);
}

/**
 * A version must have its rows before it is judged. The alert of a join finds the group's calendars by those rows, and
 * a judgement relies on that alert.
 */
async function indexUnpublished(deps: TickDependencies, { calendar, head }: Loaded): Promise<void> {
  for (let number = calendar.published + 1; number <= (head?.version ?? 0); number++)
    await kindOf(calendar.id).index(deps, await deps.store.versions.existing(calendar.id, number));
}
