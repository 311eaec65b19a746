// Mail to a calendar's owner: who that is, and what still holds when the mail is written.

import pMap from "p-map";
import type { Alert } from "#core/alerts/alert";
import { type AlertEvent, isAboutService, isSample } from "#core/alerts/event";
import type { Letter } from "#core/alerts/formats/mail";
import { ownerLetter, type Share, sharesIn } from "#core/alerts/owner-letter";
import { mailboxOf, OWNER } from "#core/alerts/recipient";
import type { Calendar } from "#core/calendars/record";
import { readerOf } from "#core/config/config";
import { isResource } from "#core/identity/address";
import { isInternal } from "#core/identity/domain";
import type { Severity } from "#core/policy/severity";
import { ownerOf } from "#core/selectors/selector";
import type { Dependencies } from "../dependencies.ts";
import { withActors } from "../directory/actors.ts";
import { raise, wants } from "./raise.ts";

/** As `raiseAlerts`, for the destinations that mail owners. */
export async function alertOwner(
  deps: Dependencies,
  calendar: Calendar,
  event: AlertEvent,
  key: string,
  correlationId: string,
): Promise<void> {
  const subscriptions = deps.config.alerts.filter(
    (each) => each.to?.includes(OWNER) && wants(each, event) && sharesIn(event, each.minSeverity).length > 0,
  );
  if (subscriptions.length === 0) return;
  const skipped = await whyNotMailed(deps, calendar);
  const recipient = skipped ? OWNER : `${OWNER}:${ownerOf(calendar)}`;
  for (const { name } of subscriptions)
    await raise(deps, { destination: name, recipient, event, correlationId, skipped }, key);
}

/** A mail can wait for days, in which its recipient may leave the company or hand the calendar over. */
export function skipFormerOwner(deps: Dependencies, alerts: Alert[]): Promise<Alert[]> {
  const check = async (alert: Alert): Promise<Alert> => {
    const { event, recipient } = alert;
    const calendar =
      !isAboutService(event) && !isSample(event) && (await deps.store.calendars.get(event.data.calendarId));
    if (!calendar) return alert;
    const isSame = ownerOf(calendar) === mailboxOf(recipient);
    const lastError = isSame ? await whyNotMailed(deps, calendar) : "It has another owner now";
    return deps.store.alerts.update(alert, (current) =>
      lastError && current.state === "pending" ? { ...current, state: "skipped", lastError } : current,
    );
  };
  return pMap(alerts, check, { concurrency: 10 });
}

async function whyNotMailed(
  { config, store }: Dependencies,
  calendar: Calendar,
): Promise<string | undefined> {
  const owner = ownerOf(calendar);
  if (!owner) return isResource(calendar.id) ? "A room has no owner" : "The calendar's owner is not known";
  if (!isInternal(config, owner)) return `Its owner, ${owner}, is outside the company`;
  // Discovery learns of a new data owner up to a day later than a listing shows that the old one has gone.
  const rules = owner === calendar.id ? undefined : (await store.versions.head(calendar.id))?.rules;
  if (rules && !rules.some(({ role, scope }) => role === "owner" && scope.value === owner))
    return `${owner} no longer owns it, and its new owner is not known yet`;
  const { status = "unknown" } = (config.people && (await store.accounts.get(owner))) || {};
  if (status === "active") return undefined;
  if (status !== "unknown") return `Its owner, ${owner}, is no active user`;
  // Google lets us read only as a user who is active.
  const own = [calendar, await store.calendars.get(owner)];
  const isRead = own.some((each) => each?.watched && !each.gap && readerOf(each, config) === owner);
  return isRead ? undefined : `Its owner, ${owner}, is not known to be an active user`;
}

/** The letter names whoever the audit log has named by now, and says which shares have been undone meanwhile. */
export async function letterTo(
  deps: Dependencies,
  { address, contact }: { address: string; contact: string },
  alerts: Alert[],
  minSeverity: Severity,
): Promise<Letter> {
  const told = alerts.flatMap(({ event }) => {
    const shares = sharesIn(event, minSeverity);
    // The destination's `minSeverity` may have been raised since.
    return shares.length > 0 ? shares : sharesIn(event, "info");
  });
  const byCalendar = Map.groupBy(told, ({ event }) => event.data.calendarId);
  const shares = await pMap(byCalendar, ([id, own]) => asOfNow(deps, id, own), { concurrency: 10 });
  return ownerLetter(shares.flat(), address, contact);
}

async function asOfNow(deps: Dependencies, calendarId: string, shares: Share[]): Promise<Share[]> {
  if (shares.some(({ event }) => isSample(event))) return shares;
  const { version = 0 } = (await deps.store.calendars.get(calendarId)) ?? {};
  const latest = await deps.store.versions.get(calendarId, version);
  const roles = new Map(latest?.rules.map(({ id, role }) => [id, role]));
  const open = new Set(
    (await deps.store.judgements.head(calendarId))?.findings.map((each) => each.finding.ruleId),
  );
  const keyed = shares.map((share) => ({
    ...share,
    calendarId,
    known: share.actor,
    version: "version" in share.event.data ? share.event.data.version : 0,
  }));
  return (await withActors(deps, keyed)).map(({ actor, known, ...share }) => ({
    ...share,
    actor: actor ?? known,
    hasEnded: share.event.type === "finding.opened" && !open.has(share.ruleId),
    // An alert is raised before its calendar's record may name its version.
    ...(latest && version >= share.version && { now: roles.get(share.ruleId) ?? null }),
  }));
}
