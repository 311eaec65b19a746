// Background work. A job is declared once, and `schedule/jobs.ts` says where in a tick it runs.
import type * as z from "zod";
import type { Config } from "#core/config/config";
import type { TickDependencies } from "./dependencies.ts";

export interface Job {
  name: string;
  /** If set, the job's failures are a problem of this part, of which people are told. */
  part?: "discovery" | "attribution" | "people" | "retention";
  run(deps: TickDependencies): Promise<unknown>;
}

/** Loads something for the first step of a tick that asks, and keeps it for the later steps. */
type Once<Kept> = (load: () => Promise<Kept>) => Promise<Kept>;

interface Resumable<Cursor, Kept> extends Omit<Job, "run"> {
  /** The schema of its progress, which is stored under its name. */
  cursor: z.ZodType<Cursor>;
  isOn?(config: Config): unknown;
  /** Where to begin or go on. Undefined if it is not due. */
  due(deps: TickDependencies, saved: Cursor | undefined): Promise<Cursor | undefined> | Cursor | undefined;
  /** It must be safe to repeat, as the cursor is saved after it. */
  step(deps: TickDependencies, cursor: Cursor, once: Once<Kept>): Promise<Cursor>;
  /** Whether there is more to do in this tick. */
  goesOn(deps: TickDependencies, cursor: Cursor): boolean;
  /** The cursor to save if a step has thrown. By default the next tick repeats the step. */
  afterFailure?(deps: TickDependencies, cursor: Cursor, error: unknown): Cursor | undefined;
}

/** Makes a job that may take many ticks. It gets half of the time that is left, so that the jobs after it get some. */
export function resumable<Cursor extends object, Kept = never>(job: Resumable<Cursor, Kept>): Job {
  const run = async (deps: TickDependencies): Promise<void> => {
    const { config, store, timeLeft } = deps;
    if (job.isOn && !job.isOn(config)) return;
    let cursor = await job.due(deps, await store.progress.get(job.name, job.cursor));
    let kept: Promise<Kept> | undefined;
    const once: Once<Kept> = (load) => {
      kept ??= load();
      return kept;
    };
    const reserve = timeLeft() / 2;
    while (cursor && timeLeft() > reserve) {
      const before = cursor;
      const after = await job.step(deps, before, once).catch(async (error) => {
        const failed = job.afterFailure?.(deps, before, error);
        if (failed) await store.progress.save(job.name, failed);
        throw error;
      });
      await store.progress.save(job.name, after);
      cursor = job.goesOn(deps, after) ? after : undefined;
    }
  };
  return { ...job, run };
}
