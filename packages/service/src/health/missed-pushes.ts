// Google never says that a channel has been stopped. The only sign is a change that no push has announced.
import type { Calendar, Part } from "#core/calendars/record";
import { pushArrived } from "#core/calendars/transitions/channels";
import { isLasting, stopsEverything } from "#core/health/problem";
import type { Version } from "#core/history/version";
import type { Dependencies } from "../dependencies.ts";
import { blindTimesIn, changeProblem, noteProblem } from "../unknowns/problems.ts";

const ADVICE =
  "Run `aclwatch selftest`, which shows where pushes stop, and ends this problem if one arrives.";

/** Whether a recheck found the version, although a channel was open all the while, and aclwatch was running at first. */
export async function isUnannounced(
  deps: Dependencies,
  { channel, gap, listTrouble }: Part<"channels" | "checking">,
  { listedAt, notBefore, trigger }: Version,
): Promise<boolean> {
  if (trigger !== "recheck" || gap || listTrouble || !channel || !notBefore) return false;
  const from = Date.parse(notBefore);
  if (channel.openedAt > from || channel.expiresAt <= Date.parse(listedAt)) return false;
  return !(await wasDown(deps, from, from));
}

async function wasDown(deps: Dependencies, from: number, to: number): Promise<boolean> {
  for await (const { part } of blindTimesIn(deps, from, to)) if (stopsEverything(part)) return true;
  return false;
}

/**
 * Google drops a few pushes, so one miss tells nobody. People are told once misses have gone on for a while with no
 * push in between, or at once if a channel that was replaced after a miss is silent too.
 */
export async function reportMissedPush(
  deps: Dependencies,
  { channel, id, missedPushAt = Number.POSITIVE_INFINITY }: Calendar,
  { notBefore }: Version,
): Promise<void> {
  // An outage of our own may have lost the push. The channel is replaced all the same, but nobody is told.
  if (await wasDown(deps, Date.parse(notBefore ?? ""), deps.now())) return;
  deps.log.warn("A recheck found a change that no push announced, so the channel is replaced");
  deps.log.count("PushesMissed");
  const isRepeated = channel !== undefined && channel.openedAt >= missedPushAt;
  await noteProblem(deps, "pushes", {
    error: `No push announced a change of ${id}${isRepeated ? ", although its channel had been replaced" : ""}. ${ADVICE}`,
    refusal: isRepeated ? "silentChannel" : undefined,
  });
}

/** A push shows that Google reaches the webhook. */
export async function notePush(deps: Dependencies, calendar?: Calendar): Promise<void> {
  if (calendar) await deps.store.calendars.update(calendar, pushArrived);
  await changeProblem(deps, "pushes", (problem) => {
    // A single dropped push is no blind time, so it is simply forgotten.
    if (!problem || !isLasting(problem, deps.now())) return undefined;
    return problem.worksAgain ? problem : { ...problem, worksAgain: true };
  });
}
