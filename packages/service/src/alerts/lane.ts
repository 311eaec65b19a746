// A job in the alert queue only wakes a lane. What the lane then sends, it chooses from the outbox.

import type { Alert } from "#core/alerts/alert";
import type { Destination } from "#core/alerts/destination";
import type { LaneJob } from "#core/alerts/job";
import { paceFor, quietFor } from "#core/alerts/pace";
import { isOwner, OWNER, outboxOf } from "#core/alerts/recipient";
import { fingerprint } from "#core/digest";
import { MINUTE, SECOND } from "#core/time";
import { chooseAlerts } from "./choose.ts";
import { type DeliveryDependencies, deliver } from "./deliver.ts";

/** A wait up to this long, as for Slack's rate limit, is slept through instead of set as a timer. */
const SHORT_WAIT = 1500;
/** Longer than Teams' rate limit can make an alert wait, and shorter than the alarm on the queue's age. */
const LONGEST_TIMER = 6 * MINUTE;

/** Returns the milliseconds after which the queue should hand the job back, or undefined if it is done. */
export async function doAlertJob(deps: DeliveryDependencies, job: LaneJob): Promise<number | undefined> {
  if (job.wakeAt === undefined) {
    await workLane(deps, job);
  } else {
    const wait = job.wakeAt - deps.now();
    // A longer wait was measured on a clock that ran fast.
    if (wait > 0 && wait <= LONGEST_TIMER + SECOND) return wait;
    await deps.queues.sendAlert({ ...job, wakeAt: undefined });
  }
  return undefined;
}

/** Sends message after message. It reads the outbox anew for each, so a critical alert is always next. */
async function workLane(deps: DeliveryDependencies, { alertId, ...job }: LaneJob): Promise<void> {
  const { now, queues, sleep, store } = deps;
  const { destination: name, lane, recipient } = job;
  const destination = deps.destinations.find(
    (candidate) => candidate.name === name && isFor(candidate, recipient),
  );
  const address = fingerprint(destination && addressOf(destination));
  const quiet = isOwner(recipient) ? quietFor(deps.config) : 0;
  // If this read fails, `deliver` reads the alert again.
  const added: Promise<Alert | undefined> | undefined = alertId
    ? store.alerts.get(alertId).catch(() => undefined)
    : undefined;
  for (let known = added; deps.timeLeft() > 0; known = undefined) {
    const [backlog, alert] = await Promise.all([store.outboxes.read(outboxOf(job)), known]);
    const pace = paceFor(address, backlog.pace, now());
    const choice = await chooseAlerts(
      backlog,
      { number: lane, type: destination?.type, pace, quiet, horizon: now() + LONGEST_TIMER },
      now(),
    );
    if (typeof choice !== "number") await deliver(deps, { addressee: job, destination, pace }, choice, alert);
    else if (choice === Number.POSITIVE_INFINITY) return;
    else if (choice <= now() + SHORT_WAIT) await sleep(Math.max(0, choice - now()));
    else return queues.sendAlert({ ...job, wakeAt: Math.ceil(choice / SECOND) * SECOND });
  }
  await queues.sendAlert(job);
}

/** Mail that was meant for someone who has left `to` must not reach them. */
function isFor(destination: Destination, recipient: string | undefined): boolean {
  if (destination.type !== "email") return recipient === undefined;
  return destination.to.includes(isOwner(recipient) ? OWNER : (recipient ?? ""));
}

function addressOf(destination: Destination): string {
  return "url" in destination ? destination.url : "topicArn" in destination ? destination.topicArn : "mail";
}
