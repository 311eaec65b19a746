// What each attempt to deliver says about a destination's health, and who must hear of it.
import type { Alert } from "#core/alerts/alert";
import type { Rejection } from "#core/alerts/attempts";
import type { Destination } from "#core/alerts/destination";
import { isSample } from "#core/alerts/event";
import { type Addressee, isOwner, teamOf } from "#core/alerts/recipient";
import { newsOf } from "#core/health/news";
import { destinationPart, type Problem } from "#core/health/problem";
import { HOUR } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { changeProblem, endProblem, noteProblem, readHealth } from "../unknowns/problems.ts";
import { raise, raiseAlerts } from "./raise.ts";

/** The `refusal` of a problem during which an alert has been given up. */
const GIVEN_UP = "given-up";

/** `alerts` are in the state that the refused attempt leaves them in. */
export async function noteRefusal(
  deps: Dependencies,
  { destination, recipient }: Addressee,
  alerts: Alert[],
  { error, isFinal, ofRecipient }: Rejection,
): Promise<void> {
  // A sample is not retried, so nothing would show that its trouble has passed.
  if (alerts.some(({ event }) => isSample(event))) return;
  // Owners are many, and a dead address of one of them is no fault of aclwatch's.
  if (isOwner(recipient) && ofRecipient && isFinal) return;
  const part = destinationPart(destination, ofRecipient && !isOwner(recipient) ? recipient : undefined);
  const failed = alerts.find(({ state }) => state === "failed");
  if (failed) return noteGivenUp(deps, part, failed);
  // One alert that is refused for days, while others are accepted, must not begin an episode at every retry.
  if (alerts.every(({ tryingSince }) => deps.now() - tryingSince >= HOUR)) return;
  const { problems } = await readHealth(deps);
  const hasGivenUp = problems.some((problem) => problem.part === part && problem.refusal === GIVEN_UP);
  if (!hasGivenUp) await noteProblem(deps, part, { error });
}

/**
 * Tells the other destinations at once, because this one's next accepted alert would end the problem unheard. The
 * problem of a single address outlasts mail to the others, so it is told after the usual hour.
 */
async function noteGivenUp(deps: Dependencies, part: string, failed: Alert): Promise<void> {
  const now = deps.now();
  const problem = await changeProblem(deps, part, (known) => ({
    part,
    since: known?.since ?? now,
    failedAt: now,
    error: `aclwatch has given up on some alerts. \`aclwatch alerts --state failed\` lists them. ${failed.lastError}`,
    refusal: GIVEN_UP,
    alert: known?.alert ?? (part === destinationPart(failed.destination) ? "due" : undefined),
  }));
  if (problem?.alert !== "due") return;
  const { event, key } = newsOf("service.degraded", problem, now);
  await raiseAlerts(deps, event, key, failed.correlationId);
}

/** Ends the destination's problems, now that it has accepted this alert. */
export async function noteAcceptance(
  deps: Dependencies,
  destination: Destination,
  { correlationId, late, recipient }: Alert,
): Promise<void> {
  const whole = destinationPart(destination.name);
  const own = destinationPart(destination.name, recipient);
  for (const problem of (await readHealth(deps)).problems) {
    if (problem.part !== whole && problem.part !== own) continue;
    const affected =
      problem.part === whole ? teamOf(destination) : [{ destination: destination.name, recipient }];
    // Whoever has sent a failed alert again by hand knows of the loss already.
    if (problem.refusal === GIVEN_UP && problem.endedAt === undefined && !late)
      for (const addressee of affected) await tellOfLoss(deps, addressee, problem, correlationId);
    await endProblem(deps, problem.part);
  }
}

/** News of a failing destination goes only to the others. But its own readers must learn that they have missed alerts. */
async function tellOfLoss(
  deps: Dependencies,
  addressee: Addressee,
  problem: Problem,
  correlationId: string,
): Promise<void> {
  const began = newsOf("service.degraded", problem, problem.failedAt);
  const ended = newsOf("service.recovered", problem, deps.now());
  for (const { event, key } of [began, ended]) await raise(deps, { ...addressee, event, correlationId }, key);
}
