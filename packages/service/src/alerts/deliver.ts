import pMap from "p-map";
import type { Alert } from "#core/alerts/alert";
import { afterAttempt, putOff, type Rejection, withoutFutureWait } from "#core/alerts/attempts";
import { composeMessage, type Message } from "#core/alerts/compose-message";
import type { Destination } from "#core/alerts/destination";
import { isAboutService, isSample } from "#core/alerts/event";
import { foldMessages } from "#core/alerts/fold-messages";
import { letterOf, type Mail, mailOf } from "#core/alerts/formats/mail";
import { afterMessage, type Pace } from "#core/alerts/pace";
import { type Addressee, isOwner, mailboxOf, outboxOf } from "#core/alerts/recipient";
import { ticketOf } from "#core/alerts/ticket";
import { fingerprint } from "#core/digest";
import { messageOf } from "#core/errors";
import { HOUR } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { type Choice, outboxAfter, toldAfter } from "./choose.ts";
import { noteAcceptance, noteRefusal } from "./destination-health.ts";
import { letterTo, skipFormerOwner } from "./owners.ts";
import { type Parcel, type Sender, send } from "./send.ts";

export interface DeliveryDependencies extends Dependencies, Sender {
  destinations: Destination[];
  /** Milliseconds in which another message may still be begun. */
  timeLeft(): number;
}

interface Target {
  addressee: Addressee;
  /** Undefined once it has left the config. */
  destination: Destination | undefined;
  pace: Pace;
}

/** Sends the chosen alerts as one message, and brings them and the outbox up to date. `known` need not be read. */
export async function deliver(
  deps: DeliveryDependencies,
  target: Target,
  choice: Choice,
  known?: Alert,
): Promise<void> {
  const { log, now, store } = deps;
  const { parkUntil } = choice;
  let alerts = await loadAlerts(deps, choice, known);
  if (isOwner(target.addressee.recipient)) alerts = await skipFormerOwner(deps, alerts);
  // A crash or a repeated job can leave a ticket out of date. Such tickets are mended, and the lane chooses again.
  // So can a stall, in which another lane has tried the alert, and then sent a newer one.
  const isReady = ({ state, nextAttemptAt }: Alert, index: number): boolean =>
    state === "pending" && nextAttemptAt <= now() && nextAttemptAt === choice.tickets[index]?.nextAttemptAt;
  if (alerts.length === choice.tickets.length && alerts.every(isReady)) {
    const park = (alert: Alert): Alert =>
      putOff(
        { ...alert, lastError: alert.lastError ?? "Waiting for the destination's rate limit" },
        parkUntil ?? 0,
        now(),
      );
    alerts = parkUntil ? await updateAll(deps, alerts, park) : await attempt(deps, target, choice, alerts);
  }
  for (const { state, nextAttemptAt, tryingSince } of alerts)
    if (state === "pending" && nextAttemptAt - tryingSince > HOUR) log.count("AlertsDelayed");
  await store.outboxes.update(outboxOf(target.addressee), outboxAfter(choice, alerts, now()));
}

/** In the tickets' order. One that is missing or damaged is left out, so that it cannot block its lane. */
async function loadAlerts(
  deps: DeliveryDependencies,
  { tickets }: Choice,
  known: Alert | undefined,
): Promise<Alert[]> {
  const ids = tickets.map(({ alertId }) => alertId);
  const skip = (error: unknown): void => {
    deps.log.error("An alert cannot be read", { error: messageOf(error) });
    deps.log.count("AlertsFailed");
  };
  const alerts = known && ids.join() === known.id ? [known] : await deps.store.alerts.getMany(ids, skip);
  return updateAll(deps, alerts, (alert) => withoutFutureWait(alert, deps.now()));
}

function updateAll(
  { store }: Dependencies,
  alerts: Alert[],
  change: (alert: Alert) => Alert,
): Promise<Alert[]> {
  const update = (alert: Alert): Promise<Alert> =>
    store.alerts.update(alert, (current) => (current.state === "delivered" ? current : change(current)));
  return pMap(alerts, update, { concurrency: 25 });
}

async function attempt(
  deps: DeliveryDependencies,
  { addressee, destination, pace }: Target,
  choice: Choice,
  alerts: Alert[],
): Promise<Alert[]> {
  const { recipient } = addressee;
  const id = `fold_${fingerprint(alerts.map((alert) => alert.id))}`;
  const parcel = pack(alerts, choice, deps.baseUrl);
  if (destination && recipient)
    parcel.mail = await mailTo(
      deps,
      destination,
      recipient,
      alerts,
      parcel.message,
      alerts.length > 1 ? id : parcel.id,
    );
  const rejection: Rejection | undefined = destination
    ? await send(deps, destination, parcel)
    : { error: `The ${recipient ? "recipient" : "destination"} is no longer in the config` };
  const now = deps.now();
  const jitter = Math.random();
  // These are saved first. After a crash, a retry must keep to the rate, and an overtaken alert must still say so.
  const paced = destination && afterMessage(pace, destination.type, choice.tickets, rejection, now);
  const told = [...(rejection ? [] : toldAfter(choice, choice.tickets, choice.tickets))].filter(
    ([, position]) => position,
  );
  await deps.store.outboxes.update(outboxOf(addressee), { pace: paced, toldUpTo: new Map(told) });

  const fold = { id, summary: parcel.mail?.subject ?? parcel.message.headline, alertCount: alerts.length };
  const foldedInto = alerts.length > 1 && !rejection ? fold : undefined;
  const tried = (alert: Alert): Alert => ({ ...afterAttempt(alert, rejection, now, jitter), foldedInto });
  // This comes first, so that a crash cannot leave an alert given up with nobody told.
  if (destination && rejection) await noteRefusal(deps, addressee, alerts.map(tried), rejection);
  const saved = await updateAll(deps, alerts, tried);
  for (const alert of saved) logAttempt(deps, alert, rejection);
  if (destination && !rejection && saved[0]) await noteAcceptance(deps, destination, saved[0]);
  return saved;
}

/** A sample of an owner's mail goes to the person whom owners are told to ask. */
async function mailTo(
  deps: DeliveryDependencies,
  { minSeverity }: Destination,
  recipient: string,
  alerts: Alert[],
  message: Message,
  id: string,
): Promise<Mail> {
  const contact = deps.mail?.replyTo ?? deps.config.google.admin ?? deps.mail?.from ?? "";
  const to = mailboxOf(recipient) ?? contact;
  const letter = isOwner(recipient)
    ? await letterTo(deps, { address: to, contact }, alerts, minSeverity)
    : letterOf(message);
  const [calendarId, ...others] = new Set(
    alerts.map(({ event }) => (isAboutService(event) ? "" : event.data.calendarId)),
  );
  const thread = calendarId && others.length === 0 ? `calendar_${fingerprint(calendarId)}` : undefined;
  return { ...mailOf(letter), to, id, thread };
}

function pack(alerts: Alert[], { threads }: Choice, baseUrl: string | undefined): Parcel {
  const marked = alerts.map((alert) => {
    const { position, subject } = ticketOf(alert);
    const overtaken = position < (threads.get(subject)?.toldUpTo ?? "");
    return {
      id: alert.id,
      event: alert.event,
      late: !isSample(alert.event) && (overtaken || alert.late === true),
    };
  });
  const [first] = marked;
  if (!first) throw new Error("A message needs an alert");
  const folded = marked.flatMap(({ event, late }) => (isAboutService(event) ? [] : { event, late }));
  const message =
    marked.length > 1 ? foldMessages(folded, baseUrl) : composeMessage(first.event, baseUrl, first.late);
  return { ...first, message };
}

function logAttempt(deps: DeliveryDependencies, alert: Alert, rejection: Rejection | undefined): void {
  const { id: alertId, correlationId, destination, event, attempts, state, foldedInto } = alert;
  const calendarId = isAboutService(event) ? undefined : event.data.calendarId;
  const log = deps.log.with({ alertId, calendarId, correlationId, destination, attempts });
  if (state === "delivered") log.info("Delivered an alert", { foldedInto: foldedInto?.id });
  else if (state === "failed") log.error("Gave up on an alert", { error: rejection?.error });
  else log.warn("An alert was not accepted, and will be retried", { error: rejection?.error });
  if (state !== "pending" && !isSample(event))
    log.count(state === "failed" ? "AlertsFailed" : "AlertsDelivered");
}
