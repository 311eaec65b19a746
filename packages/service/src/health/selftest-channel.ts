// The tick's part of a selftest. Only the tick knows the webhook's address and can sign a channel.

import pMap from "p-map";
import { signToken } from "#core/channels/token";
import { failed, type Hop, hopOf, passed, type Selftest, skipped } from "#core/selftest/selftest";
import { MINUTE, SECOND } from "#core/time";
import { asFailure, GoogleError } from "#google/errors";
import { findCalendar } from "../calendars.ts";
import type { TickDependencies } from "../dependencies.ts";
import { callerFor } from "../directory/readers.ts";
import { takePage } from "../page.ts";
import { pollWhile } from "../poll.ts";
import { isOverdue, NO_WORKER, recordHops } from "./selftest.ts";

const PATIENCE = 15 * SECOND;
/** Short, so that the channel ends by itself if the tick dies before stopping it. */
const CHANNEL_TTL = 5 * MINUTE;
const MAX_PER_TICK = 10;

export async function runSelftests(deps: TickDependencies): Promise<void> {
  const { correlationId, fail, now, store } = deps;
  const { items } = await takePage(store.selftests.due(now(), fail), MAX_PER_TICK);
  const run = async (due: Selftest): Promise<void> => {
    const taken = await store.selftests.update(due, (current) =>
      current.takenBy ? current : { ...current, takenBy: correlationId },
    );
    if (taken.takenBy !== correlationId || isOverdue(deps, taken)) return;
    const tried = await tryHops(deps, taken);
    await store.selftests.update(tried, (current) => ({ ...current, endedAt: now() }));
  };
  await pMap(items, (due) => run(due).catch(fail));
}

async function tryHops(deps: TickDependencies, taken: Selftest): Promise<Selftest> {
  const ticked = passed("schedule", deps.now() - taken.createdAt, "A tick took the test up.");
  const selftest = await waitFor(deps, await recordHops(deps, taken, ticked), "list");
  const listed = hopOf(selftest, "list");
  if (!listed) return recordHops(deps, selftest, NO_WORKER);
  if (listed.outcome !== "ok") return selftest;
  if (deps.webhook) return tryChannel(deps, selftest, deps.webhook);
  return recordHops(deps, selftest, skipped("push", "ACLWATCH_PUBLIC_URL is not set, so aclwatch polls."));
}

async function tryChannel(
  deps: TickDependencies,
  listed: Selftest,
  { address, secret }: NonNullable<TickDependencies["webhook"]>,
): Promise<Selftest> {
  const { google, now, store } = deps;
  const { id, calendarId } = listed;
  const caller = callerFor(deps, await findCalendar(deps, calendarId));
  const watchedAt = now();
  let selftest = await store.selftests.update(listed, (current) => ({ ...current, watchedAt }));
  const request = { id, address, token: signToken(secret, calendarId, id), ttl: CHANNEL_TTL };
  const granted = await google.watch(calendarId, request, caller).catch(asFailure);
  if (granted instanceof GoogleError) {
    const fix = `Check that ${address} is public and has a valid certificate, and that \`renew\` may call Google.`;
    const hop =
      granted.kind === "no-push"
        ? skipped("push", `Google does not push for ${calendarId}, so aclwatch polls it.`)
        : failed("watch", `${granted.message} ${fix}`);
    return recordHops(deps, selftest, hop);
  }
  selftest = await recordHops(deps, selftest, passed("watch", now() - watchedAt, "Google opened a channel."));
  selftest = await waitFor(deps, selftest, "push");
  // This failure is always passed to `recordHops`, which ignores it if the worker has already recorded the
  // push.
  const noPush = failed(
    "push",
    `No push came in ${PATIENCE / SECOND} s. Google drops a few, so try again. Then check that ${address} can be ` +
      "reached from the internet, has a valid certificate, and leads to this aclwatch.",
  );

  const stoppedAt = now();
  const stop = await google.stop({ id, resourceId: granted.resourceId }, caller).then(
    () => passed("stop", now() - stoppedAt, "Google stopped the channel."),
    (error: GoogleError) =>
      failed("stop", `${error.message} The channel ends by itself in minutes. Try again.`),
  );
  return recordHops(deps, selftest, noPush, stop);
}

function waitFor(deps: TickDependencies, known: Selftest, name: Hop["name"]): Promise<Selftest> {
  const { now, store, timeLeft } = deps;
  const deadline = now() + PATIENCE;
  const read = async (): Promise<Selftest> => (await store.selftests.get(known.id)) ?? known;
  return pollWhile(deps, known, read, (latest) => !hopOf(latest, name) && now() < deadline && timeLeft() > 0);
}
