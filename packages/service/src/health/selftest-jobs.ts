// The worker's part of a selftest.
import { messageOf } from "#core/errors";
import { sameRules } from "#core/history/change";
import { failed, type Hop, passed, type Selftest } from "#core/selftest/selftest";
import type { JobFor } from "#core/sync/job";
import { plural } from "#core/text";
import { GoogleError } from "#google/errors";
import { findCalendar } from "../calendars.ts";
import type { GoogleDependencies } from "../dependencies.ts";
import { callerFor } from "../directory/readers.ts";
import { explainRefusal } from "../directory/refusals.ts";
import { notePush } from "./missed-pushes.ts";
import { recordHops } from "./selftest.ts";

export async function listForSelftest(deps: GoogleDependencies, job: JobFor<"selftest">): Promise<void> {
  const selftest = await deps.store.selftests.get(job.selftestId);
  if (selftest) await recordHops(deps, selftest, await tryListing(deps, selftest));
}

export async function recordSelftestPush(
  deps: GoogleDependencies,
  job: JobFor<"selftest_push">,
): Promise<void> {
  const selftest = await deps.store.selftests.get(job.selftestId);
  if (!selftest) return;
  const hops = [
    passed("push", job.requestedAt - (selftest.watchedAt ?? 0), "Google's push reached the webhook."),
    passed("queue", deps.now() - job.requestedAt, "The queue brought it to the worker."),
  ];
  await notePush(deps);
  await recordHops(deps, selftest, ...hops);
}

async function tryListing(deps: GoogleDependencies, { calendarId, id }: Selftest): Promise<Hop> {
  const calendar = await findCalendar(deps, calendarId);
  const startedAt = deps.now();
  try {
    const { rules } = await deps.google.listRules(calendarId, callerFor(deps, calendar));
    const took = deps.now() - startedAt;
    // A difference may mean that the calendar's own channel is dead, which a recheck finds out and mends.
    if (!sameRules((await deps.store.versions.head(calendarId))?.rules ?? [], rules))
      await deps.queues.sendSync({
        calendarId,
        trigger: "recheck",
        requestedAt: deps.now(),
        correlationId: id,
      });
    return passed("list", took, `The worker read ${plural(rules.length, "rule")} of ${calendarId}.`);
  } catch (error) {
    const detail =
      error instanceof GoogleError && error.kind !== "transient"
        ? await explainRefusal(deps, calendar, error).then(
            ({ message }) => message,
            () => error.message,
          )
        : `${messageOf(error)} Check that the worker can reach Google, and try again.`;
    return failed("list", `${calendarId}: ${detail}`);
  }
}
