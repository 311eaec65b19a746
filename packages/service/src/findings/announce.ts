// The alerts that follow from a judgement. Raising them again raises nothing more.

import { findingsEvent, settingsEvent, unwatchedEvent } from "#core/alerts/build-event";
import type { FindingsEvent } from "#core/alerts/event";
import { addClaims, setsRule } from "#core/attribution/audit-entry";
import { idsOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import type { AlertedCause } from "#core/judgements/cause";
import { findingsOfRules, type Judgement, widenedBy } from "#core/judgements/judgement";
import { isAtLeast } from "#core/policy/severity";
import { settingsChangedAt } from "../alerts/announce-settings.ts";
import { alertOwner } from "../alerts/owners.ts";
import { raiseAlerts } from "../alerts/raise.ts";
import type { Dependencies } from "../dependencies.ts";
import { keepForSummary } from "./summary.ts";

export interface Announcing {
  tellsOwner: boolean;
  correlationId: string;
}

export async function announceJudgement(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  { correlationId, tellsOwner }: Announcing,
): Promise<void> {
  await announceOpened(deps, calendar, judgement, correlationId);
  await announceHidden(deps, calendar, judgement, correlationId);
  await keepForSummary(deps, calendar, judgement);
  if (tellsOwner) await announceToOwner(deps, calendar, judgement, correlationId);
}

async function announceOpened(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  for (const { cause, key, ruleIds } of judgement.alerts)
    await raiseAlerts(deps, openedEvent(calendar, judgement, cause, ruleIds), key, correlationId);
}

/** The alert of a join names other people's calendars too, so each owner is told of their own finding instead. */
async function announceToOwner(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  const joins: Judgement["alerts"] = [
    { cause: "group_read", key: judgement.hash, ruleIds: widenedBy(judgement, "members_changed") },
  ];
  for (const { cause, key, ruleIds } of [...judgement.alerts, ...joins])
    if (ruleIds.length > 0)
      await alertOwner(deps, calendar, openedEvent(calendar, judgement, cause, ruleIds), key, correlationId);
}

function openedEvent(
  calendar: Calendar,
  judgement: Judgement,
  cause: AlertedCause,
  ruleIds: string[],
): FindingsEvent {
  const opened = findingsOfRules(judgement, ruleIds).map((finding) => {
    const entries = calendar.found?.entries.filter((entry) => setsRule(entry, finding)) ?? [];
    return { ...finding, actor: addClaims(undefined, entries).actor ?? null };
  });
  return findingsEvent(calendar, cause, opened, Date.parse(judgement.recordedAt));
}

/** Tells of findings that have closed or become less severe, although their rules stand. */
async function announceHidden(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  const { basis, hash, hidden, recordedAt } = judgement;
  const standing = new Map(judgement.findings.map(({ finding }) => [finding.ruleId, finding.severity]));
  const closed = judgement.changes.flatMap(({ cause, ended, kind, ruleId }) => {
    if (!ended || !(hidden || cause === "settings_changed")) return [];
    const isLowered =
      kind === "changed" && !isAtLeast(standing.get(ruleId) ?? "info", ended.finding.severity);
    return kind === "closed" || isLowered ? ended.finding : [];
  });
  if (closed.length === 0) return;
  if (hidden)
    return raiseAlerts(deps, unwatchedEvent(calendar, hidden, closed, recordedAt), hash, correlationId);
  // One new allowance can close findings on thousands of calendars, so they share an alert for each severity.
  const event = settingsEvent({}, closed, recordedAt);
  const key = [await settingsChangedAt(deps), basis.settings, event.data.severity].join(" ");
  await raiseAlerts(deps, event, key, correlationId, idsOf(calendar));
}
