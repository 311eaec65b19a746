import { randomUUID } from "node:crypto";
import pMap from "p-map";
import type { Alert } from "#core/alerts/alert";
import { dueNow, REQUEUE_AFTER } from "#core/alerts/attempts";
import { sampleEvent } from "#core/alerts/build-event";
import type { Subscription } from "#core/alerts/destination";
import { type AlertEvent, isAboutService } from "#core/alerts/event";
import { type Addressee, isOwner, OWNER, outboxOf, teamOf } from "#core/alerts/recipient";
import { laneOf, ticketOf } from "#core/alerts/ticket";
import { fingerprint } from "#core/digest";
import { ConflictError, NotFoundError } from "#core/errors";
import { matchesAny } from "#core/glob";
import { destinationPart } from "#core/health/problem";
import { isAtLeast } from "#core/policy/severity";
import type { Dependencies, TickDependencies } from "../dependencies.ts";
import { type Page, takePage } from "../page.ts";

/**
 * Stores and queues one alert for each destination that wants the event, or each of its recipients but owners. The same `key` gives the same ids.
 * `concerns` are the ids of the calendars that it is about, if those are more than the one that it names.
 */
export async function raiseAlerts(
  deps: Dependencies,
  event: AlertEvent,
  key: string,
  correlationId: string,
  concerns?: string[],
): Promise<void> {
  const subscriptions = deps.config.alerts.filter((subscription) => wants(subscription, event, concerns));
  const isAbout = ({ destination, recipient }: Addressee): boolean =>
    "part" in event.data && event.data.part === destinationPart(destination, recipient);
  await pMap(
    subscriptions.flatMap(teamOf).filter((addressee) => !isAbout(addressee)),
    (addressee) => raise(deps, { ...addressee, event, correlationId }, key),
    {
      stopOnError: false,
    },
  );
}

export function alertId(
  type: AlertEvent["type"],
  key: string,
  { destination, recipient }: Addressee,
): string {
  // A calendar may get another owner before a repeat.
  return `msg_${fingerprint(type, key, outboxOf({ destination, recipient: isOwner(recipient) ? OWNER : recipient }))}`;
}

export function wants(
  { calendars, minSeverity, name, summary }: Subscription,
  event: AlertEvent,
  concerns?: string[],
): boolean {
  if (event.type === "service.summary") return summary;
  // Whoever removes or changes a destination, or shortens retention, may also have set the filters.
  if (event.type === "settings.changed" && event.data.findings.length === 0) return true;
  if (!isAtLeast(event.data.severity, minSeverity)) return false;
  if (event.type === "settings.changed") return (concerns ?? []).some((id) => matchesAny(calendars, id));
  // News of a failing destination is for the others.
  if (isAboutService(event)) return !("part" in event.data) || event.data.part !== destinationPart(name);
  const { data } = event;
  return (
    ("credentials" in data && data.credentials) ||
    (concerns ?? [data.calendarId, ...(data.formerIds ?? [])]).some((id) => matchesAny(calendars, id))
  );
}

/** With `skipped`, which says why, the alert is only recorded. */
export async function raise(
  deps: Dependencies,
  {
    skipped,
    ...fields
  }: Addressee & Pick<Alert, "correlationId" | "event"> & { skipped?: string | undefined },
  key: string,
): Promise<Alert> {
  const now = deps.now();
  const alert = await deps.store.alerts.create({
    ...fields,
    id: alertId(fields.event.type, key, fields),
    createdAt: now,
    attempts: 0,
    revision: 0,
    ...dueNow(now),
    ...(skipped && { state: "skipped", lastError: skipped }),
  });
  if (alert.state === "pending") await queueAlert(deps, alert);
  return alert;
}

/** Puts the alert in its destination's outbox, and has its lane look there. */
async function queueAlert({ config, queues, store }: Dependencies, alert: Alert): Promise<void> {
  const { id, destination, recipient } = alert;
  const ticket = ticketOf(alert);
  await store.outboxes.update(outboxOf(alert), { inLine: [ticket] });
  const type = config.alerts.find(({ name }) => name === destination)?.type;
  await queues.sendAlert({ destination, recipient, lane: laneOf(ticket, type), alertId: id });
}

/**
 * Queues pending alerts again: those that have waited in the table, and those whose jobs the queue may have
 * lost. Each destination's alerts are queued oldest first.
 */
export async function requeueAlerts(deps: TickDependencies, alerts: Alert[]): Promise<void> {
  const inOrder = alerts.filter(({ state }) => state === "pending").sort((a, b) => a.createdAt - b.createdAt);
  await pMap(Map.groupBy(inOrder, ({ destination }) => destination).values(), async (own) => {
    for (const alert of own) if (deps.timeLeft() > 0) await requeueAlert(deps, alert).catch(deps.fail);
  });
}

export async function requeueDueAlerts(deps: TickDependencies): Promise<void> {
  await requeueAlerts(deps, (await takePage(deps.store.alerts.due(deps.now(), deps.fail), 1000)).items);
}

async function requeueAlert(deps: Dependencies, alert: Alert): Promise<void> {
  await queueAlert(deps, alert);
  const now = deps.now();
  const requeueAt = alert.nextAttemptAt > now ? alert.nextAttemptAt : now + REQUEUE_AFTER;
  await deps.store.alerts.update(alert, (current) =>
    current.revision === alert.revision ? { ...current, requeueAt } : current,
  );
}

export async function findAlert({ store }: Dependencies, id: string): Promise<Alert> {
  const alert = await store.alerts.get(id);
  if (!alert) throw new NotFoundError(`There is no alert ${id}.`);
  return alert;
}

export function listAlerts(
  { store }: Dependencies,
  limit: number,
  from?: string,
  state?: Alert["state"],
): Promise<Page<Alert>> {
  return takePage(store.alerts.list({ from, pageSize: limit + 1 }), limit, {
    keep: (alert) => !state || alert.state === state,
  });
}

/** Begins a new round of attempts to deliver an alert, at once. The alert keeps its id. */
export async function retryAlert(deps: Dependencies, id: string): Promise<Alert> {
  const alert = await deps.store.alerts.update(await findAlert(deps, id), (current) => {
    if (current.state === "delivered") throw new ConflictError(`${id} has been delivered.`);
    if (current.state === "skipped")
      throw new ConflictError(`${id} has nobody to go to. ${current.lastError}.`);
    return { ...current, ...dueNow(deps.now()), late: current.late || current.state === "failed" };
  });
  await queueAlert(deps, alert);
  return alert;
}

/** Sends a sample alert to every destination, or only the one named, ignoring their filters. */
export async function sendSamples(deps: Dependencies, only: string | undefined): Promise<Alert[]> {
  const subscriptions = deps.config.alerts.filter(({ name }) => only === undefined || name === only);
  if (subscriptions.length === 0)
    throw new NotFoundError(`The config has no destination${only ? ` named ${only}` : ""}.`);
  const event = sampleEvent(deps.now());
  const key = randomUUID();
  const addressees = subscriptions.flatMap(({ name, to = [undefined] }) =>
    to.map((recipient) => ({ destination: name, recipient })),
  );
  return pMap(addressees, (addressee) => raise(deps, { ...addressee, event, correlationId: key }, key));
}
