// The alerts that follow from a judgement. Raising them again raises nothing more.
import { findingsEvent, settingsEvent, unwatchedEvent } from "#core/alerts/build-event";
import { addClaims, setsRule } from "#core/attribution/audit-entry";
import { idsOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { findingChangesOf, findingsOfRules, type Judgement } from "#core/judgements/judgement";
import { settingsChangedAt } from "../alerts/announce-settings.ts";
import { raiseAlerts } from "../alerts/raise.ts";
import type { Dependencies } from "../dependencies.ts";

export async function announceJudgement(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  await announceOpened(deps, calendar, judgement, correlationId);
  await announceHidden(deps, calendar, judgement, correlationId);
}

async function announceOpened(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  for (const { cause, key, ruleIds } of judgement.alerts) {
    const opened = findingsOfRules(judgement, ruleIds).map((finding) => {
      const entries = calendar.found?.entries.filter((entry) => setsRule(entry, finding)) ?? [];
      return { ...finding, actor: addClaims(undefined, entries).actor ?? null };
    });
    await raiseAlerts(
      deps,
      findingsEvent(calendar, cause, opened, Date.parse(judgement.recordedAt)),
      key,
      correlationId,
    );
  }
}

/** Tells of findings that have closed although their rules stand. */
async function announceHidden(
  deps: Dependencies,
  calendar: Calendar,
  judgement: Judgement,
  correlationId: string,
): Promise<void> {
  const { basis, hash, hidden, recordedAt } = judgement;
  const closed = findingChangesOf(judgement).flatMap(({ cause, finding, kind }) =>
    kind === "closed" && (hidden || cause === "settings_changed") ? finding : [],
  );
  if (closed.length === 0) return;
  if (hidden)
    return raiseAlerts(deps, unwatchedEvent(calendar, hidden, closed, recordedAt), hash, correlationId);
  // One new allowance can close findings on thousands of calendars, so they share an alert for each severity.
  const event = settingsEvent([], closed, recordedAt);
  const key = [await settingsChangedAt(deps), basis.settings, event.data.severity].join(" ");
  await raiseAlerts(deps, event, key, correlationId, idsOf(calendar));
}
