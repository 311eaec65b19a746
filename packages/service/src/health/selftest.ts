// A selftest passes through four Lambda functions. The API asks for it, the worker lists the calendar's rules,
// the tick opens a channel, and the webhook queues Google's first push on that channel for the worker.
import { randomUUID } from "node:crypto";
import { stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { SELFTEST_PREFIX } from "#core/channels/token";
import { ConflictError, NotFoundError } from "#core/errors";
import { failed, type Hop, hopOf, type Selftest, withHops } from "#core/selftest/selftest";
import { MINUTE } from "#core/time";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";

export const NO_WORKER = failed(
  "queue",
  "No worker took the job. Read the worker's log, and check that it is connected to the sync queue and not throttled.",
);
const NO_TICK = failed(
  "schedule",
  "No tick ran the test to its end. Check that the schedule is enabled, and read the log of `renew`.",
);

export async function startSelftest(deps: Dependencies, wanted: string | undefined): Promise<Selftest> {
  const calendar = wanted ? await findCalendar(deps, wanted) : await chooseCalendar(deps);
  if (!calendar?.watched)
    throw new ConflictError(
      `${wanted ? `${wanted} is not` : "No calendar is"} watched. Add one with \`aclwatch watch\`.`,
    );
  const id = SELFTEST_PREFIX + randomUUID();
  const calendarId = calendar.id;
  const selftest = await deps.store.selftests.create({
    id,
    calendarId,
    createdAt: deps.now(),
    hops: [],
    revision: 0,
  });
  await deps.queues.sendSync({ trigger: "selftest", calendarId, correlationId: id, selftestId: id });
  return selftest;
}

/**
 * Picks the calendar that tests the most: one with a live channel, or else a polled one. If none is healthy, it
 * picks any watched calendar, and the selftest shows what is wrong.
 */
async function chooseCalendar({ now, store }: Dependencies): Promise<Calendar | undefined> {
  const { items } = await takePage(store.calendars.list(), 100, { keep: ({ watched }) => watched });
  const inState = (state: string): Calendar | undefined =>
    items.find((calendar) => stateOf(calendar, now()) === state);
  return inState("watching") ?? inState("polling") ?? items[0];
}

/**
 * Returns a selftest and whether it has finished. A worker or tick that never runs records nothing, so an
 * overdue selftest is reported here as a failure of the one that stayed silent.
 */
export async function findSelftest(
  deps: Dependencies,
  id: string,
): Promise<Selftest & { finished: boolean }> {
  const selftest = await deps.store.selftests.get(id);
  if (!selftest) throw new NotFoundError(`There is no selftest ${id}.`);
  const listed = hopOf(selftest, "list");
  const finished = selftest.endedAt !== undefined || listed?.outcome === "failed";
  if (finished || !isOverdue(deps, selftest)) return { ...selftest, finished };
  const others = { ...selftest, hops: selftest.hops.filter(({ name }) => name !== "schedule") };
  return { ...withHops(others, listed ? NO_TICK : NO_WORKER), finished: true };
}

/** Whether a selftest should have ended by now. It may just miss one tick, and the next may run for a minute. */
export function isOverdue({ config, now }: Dependencies, { createdAt }: Selftest): boolean {
  return now() > createdAt + 2 * config.schedule.tick + MINUTE;
}

export function recordHops({ store }: Dependencies, selftest: Selftest, ...hops: Hop[]): Promise<Selftest> {
  return store.selftests.update(selftest, (current) => withHops(current, ...hops));
}
