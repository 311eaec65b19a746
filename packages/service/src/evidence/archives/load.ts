// Fills a table from an archive. The service may be running on that table, and the load may be cut off at any point.

import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import { loadGivenUp, lockedForLoad } from "#core/calendars/transitions/checking";
import { newCalendar } from "#core/calendars/transitions/identity";
import { ConflictError } from "#core/errors";
import { restarted } from "#core/rebuild/rebuild";
import { dayOfCut } from "#core/retention/describe";
import type { Storage } from "../../dependencies.ts";
import { restartDirectory } from "../../directory/read-directory.ts";
import { historyCut } from "../../unknowns/cut.ts";
import { hadReadAny } from "../../unknowns/gaps.ts";
import { noteRestored } from "../../unknowns/lost-time.ts";
import { noteBlindTime } from "../../unknowns/problems.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";
import { restartSweep } from "../../unknowns/sweep.ts";
import { forgetCheckpoint } from "../checkpoints/take.ts";
import { type Archive, type Comparison, compareHistories } from "./conflicts.ts";
import { forgetJudgements, Importer } from "./importer.ts";

const concurrency = 20;

export interface LoadOptions {
  replaceBaselines: boolean;
  /** For how long a worker may still be at a calendar after it has been locked. Zero if no service can be running. */
  workerTimeout: number;
  onWait?(milliseconds: number): void;
  /** Is told the calendars whose newest versions neither the table nor the archive has. */
  onLost?(ids: string[]): void;
  onVersions?(count: number): void;
}

/** Returns how many calendars and groups it has loaded. */
export async function loadArchive(deps: Storage, archive: Archive, options: LoadOptions): Promise<number> {
  const { now, store } = deps;
  const before = await readRebuild(deps);
  if (before.loading && before.loading !== archive.sha256)
    throw new ConflictError("The load of another archive has not finished here. Run that one again first.");
  const mark = async (loading: string | undefined, written?: true): Promise<unknown> =>
    store.rebuilds.update(await readRebuild(deps), (current) =>
      restarted({ ...current, loading, written }, true, now()),
    );
  const compare = (): Promise<Comparison> =>
    compareHistories(deps, archive, options.replaceBaselines).catch(async (error) => {
      // Once a load has written, its calendars are half done, and must stay locked.
      const { loading, written } = await readRebuild(deps);
      if (error instanceof ConflictError && loading && !written) {
        await pMap(archive.heads.keys(), (id) => unlock(deps, id), { concurrency });
        await mark(undefined);
      }
      throw error;
    });

  const { wanted } = await compare();
  if (wanted.size > 0 && !before.written) await refuseToCut(deps, archive.cut);
  await mark(archive.sha256, before.written);
  let lastLock = 0;
  const lockOne = async (id: string): Promise<void> => {
    const { loading = 0, revision } = await lock(deps, id);
    // No worker can be at a calendar whose record we have only just created.
    if (revision > 1) lastLock = Math.max(lastLock, loading);
  };
  await pMap(wanted, lockOne, { concurrency });
  const wait = Math.min(lastLock + options.workerTimeout - now(), options.workerTimeout);
  if (wait > 0) options.onWait?.(wait);
  await deps.sleep(Math.max(wait, 0));

  const { lost, replaced, vacant } = await compare();
  await mark(archive.sha256, true);
  if (lost.length > 0) options.onLost?.(lost);
  // The next checkpoint must not carry over a head that will no longer be there.
  if (replaced.length + lost.length > 0) await forgetCheckpoint(deps);
  const forget = async (id: string): Promise<void> => {
    const baseline = await store.versions.get(id, 1);
    if (baseline) await store.searchRows.remove(baseline);
    await forgetJudgements(deps, id);
    await store.versions.clear(id);
  };
  await pMap(replaced, forget, { concurrency });

  if (wanted.size > 0) await noteRestored(deps);
  const importer = new Importer(deps, { vacant, wanted }, options.onVersions);
  for await (const item of archive.items()) await importer.add(item);
  await importer.end();
  if (vacant.size > 0) await noteBlindTime(deps, { part: "archive", since: archive.savedAt }, now());
  // The sweep applies this service's config to the calendars.
  await restartSweep(deps);
  await restartDirectory(deps);
  await mark(undefined);
  return wanted.size;
}

/** A cut applies to the whole table, so the archive's must not hide history that the table has. */
async function refuseToCut(deps: Storage, cut: number): Promise<void> {
  if (cut > (await historyCut(deps)) && (await hadReadAny(deps, cut)))
    throw new ConflictError(
      `Nothing was loaded. The table has history from before ${dayOfCut(cut)}, which the archive no longer keeps. Load into a new folder or table.`,
    );
}

function lock({ now, store }: Storage, id: string): Promise<Calendar> {
  // The source `api` would mean that someone has unwatched it.
  return store.calendars.update(newCalendar(id, "discovery"), (current) => lockedForLoad(current, now()));
}

async function unlock({ store }: Storage, id: string): Promise<void> {
  const calendar = await store.calendars.get(id);
  if (calendar?.loading) await store.calendars.update(calendar, loadGivenUp);
}
