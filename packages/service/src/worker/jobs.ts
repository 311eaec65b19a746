import { messageOf } from "#core/errors";
import { isUrgent, type JobFor, type SyncJob, type WorkerJob } from "#core/sync/job";
import { requestOf } from "#core/sync/request";
import { GoogleError } from "#google/errors";
import type { GoogleDependencies } from "../dependencies.ts";
import { notePush } from "../health/missed-pushes.ts";
import { listForSelftest, recordSelftestPush } from "../health/selftest-jobs.ts";
import { UntrustedListing } from "../sync/list-rules.ts";
import { stopStrayChannel } from "../sync/renew-channels.ts";
import { syncCalendar } from "../sync/sync.ts";
import { noteUnfinished } from "../sync/unfinished.ts";
import { awaitQuota } from "./pace.ts";
import { runAction } from "./run-action.ts";

/** Well short of the count at which SQS moves a job to the dead-letter queue. */
const TRIES_WHILE_GOOGLE_FAILS = 5;

/** Does one job of the worker's queues. Throws if the queue should bring it back. */
export function doJob(deps: GoogleDependencies, job: WorkerJob, attempt: number): Promise<void> {
  switch (job.trigger) {
    case "push":
      return notingFailure(deps, job, attempt, () => answerPush(deps, job));
    case "recheck":
    case "judging":
      return notingFailure(deps, job, attempt, () => syncCalendar(deps, requestOf(job)));
    case "plan":
      return notingFailure(deps, job, attempt, async () => {
        // Plans come in thousands.
        await awaitQuota(deps, await deps.store.calendars.get(job.calendarId), 1);
        await syncCalendar(deps, requestOf(job));
      });
    case "action":
      return notingFailure(deps, job, attempt, async () => {
        // An action lists its calendar twice.
        await awaitQuota(deps, await deps.store.calendars.get(job.calendarId), 2);
        await runAction(deps, job);
      });
    case "selftest":
      return listForSelftest(deps, job);
    case "selftest_push":
      return recordSelftestPush(deps, job);
  }
}

async function answerPush(deps: GoogleDependencies, job: JobFor<"push">): Promise<void> {
  const calendar = await syncCalendar(deps, requestOf(job));
  if (!calendar || !job.channel) return;
  await notePush(deps, calendar);
  await stopStrayChannel(deps, calendar, job.channel);
}

/** Marks the calendar if `work` fails, so that no answer about it is an all-clear. */
async function notingFailure(
  deps: GoogleDependencies,
  job: SyncJob,
  attempt: number,
  work: () => Promise<unknown>,
): Promise<void> {
  try {
    // A job that has hung or crashed could not say so.
    if (attempt === 3) await noteUnfinished(deps, requestOf(job), undefined);
    await work();
  } catch (error) {
    const isOutage = error instanceof GoogleError && !(error instanceof UntrustedListing);
    // When Google fails a mere recheck, nothing suggests a change. That counts once the calendar is overdue.
    if (!isOutage || isUrgent(job))
      await noteUnfinished(
        deps,
        requestOf(job),
        error instanceof GoogleError ? undefined : messageOf(error),
      ).catch((failure) => deps.log.warn("A job's failure was not stored", { error: messageOf(failure) }));
    if (!isOutage || attempt < TRIES_WHILE_GOOGLE_FAILS) throw error;
    // Drop the job. The table already marks the calendar or action as due, so later ticks keep trying. Letting
    // it reach the dead-letter queue would only keep that queue's alarm on long after Google has recovered.
    deps.log.warn("Google keeps failing, so the job is left to the schedule", { error: error.message });
    deps.log.count("Failures");
  }
}
