// An onboarding or new settings can open findings on thousands of calendars. One alert tells of them all.
import { pMapIterable } from "p-map";
import { FindingSummary, type OpenedFindings } from "#core/alerts/finding-summary";
import { teamOf } from "#core/alerts/recipient";
import { idsOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { fingerprint } from "#core/digest";
import { DamageError } from "#core/errors";
import { matchesAny } from "#core/glob";
import { SUMMARIZED_CAUSES } from "#core/judgements/cause";
import { findingsOfRules, type Judgement, widenedBy } from "#core/judgements/judgement";
import { isAtLeast } from "#core/policy/severity";
import { HOUR, MINUTE } from "#core/time";
import type { Untold } from "#store/records/untold";
import { raise } from "../alerts/raise.ts";
import type { Dependencies, TickDependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { isUnswept } from "../unknowns/sweep.ts";

/** The summary waits for no unfinished work once nothing has opened for this long, nor for longer than this in all. */
const PATIENCE = { sinceLast: 5 * MINUTE, sinceFirst: HOUR };

export async function keepForSummary(
  { now, store }: Dependencies,
  { found }: Calendar,
  judgement: Judgement,
): Promise<void> {
  // A new calendar has an alert of its own, which leaves out only what was known under a former id.
  if (found) return;
  if (SUMMARIZED_CAUSES.some((cause) => widenedBy(judgement, cause).length > 0))
    await store.untold.add({ calendarId: judgement.calendarId, judgement: judgement.number, at: now() });
}

/** Sends each destination a summary of its own calendars. What this tick has no time for goes into the next one. */
export async function summarizeFindings(deps: TickDependencies): Promise<void> {
  const { config, correlationId, now, store, timeLeft } = deps;
  const untold = await store.untold.all();
  if (untold.length === 0 || (await mayGrow(deps, untold))) return;
  const summaries = config.alerts.map((subscription) => ({ subscription, summary: new FindingSummary() }));
  const told: Untold[] = [];
  const reserve = timeLeft() / 2;
  const byCalendar = Map.groupBy(untold, ({ calendarId }) => calendarId);
  const read = async ([id, rows]: [string, Untold[]]) => {
    // One damaged history must not hold up the summary of all the others.
    const opened = await stillOpen(deps, id, rows).catch((error) =>
      error instanceof DamageError ? deps.fail(error, id) : Promise.reject(error),
    );
    return { opened, rows };
  };
  for await (const { opened, rows } of pMapIterable(byCalendar, read, { concurrency: 25 })) {
    for (const { subscription, summary } of summaries)
      if (opened && idsOf(opened.calendar).some((id) => matchesAny(subscription.calendars, id)))
        summary.add(opened);
    told.push(...rows);
    if (timeLeft() < reserve) break;
  }
  // A repeat after a crash has the same key, unless it has more to tell.
  const key = fingerprint(told.map(({ calendarId, judgement }) => [calendarId, judgement]));
  for (const { subscription, summary } of summaries) {
    const event = summary.event(now());
    if (event && isAtLeast(event.data.severity, subscription.minSeverity))
      for (const addressee of teamOf(subscription))
        await raise(deps, { ...addressee, event, correlationId }, key);
  }
  await store.untold.remove(told);
}

/** Whether more findings are about to open, so that it is worth waiting for them. */
async function mayGrow(deps: TickDependencies, untold: Untold[]): Promise<boolean> {
  const ages = untold.map(({ at }) => Math.abs(deps.now() - at)).sort((a, b) => a - b);
  const [sinceLast = 0] = ages;
  if (sinceLast >= PATIENCE.sinceLast || (ages.at(-1) ?? 0) >= PATIENCE.sinceFirst) return false;
  if (sinceLast < deps.config.schedule.tick / 2) return true;
  const { items: unjudged } = await takePage(deps.store.calendars.flagged(2), 1);
  return unjudged.length > 0 || (await isOnboarding(deps)) || (await isUnswept(deps));
}

/** A finding that has closed or been accepted meanwhile is left out, so that the summary is true when it is sent. */
async function stillOpen(
  { store }: Dependencies,
  id: string,
  rows: Untold[],
): Promise<OpenedFindings | undefined> {
  const stored = await store.calendars.get(id);
  const calendar = stored?.renamedTo ? await store.calendars.get(stored.renamedTo) : stored;
  const last = calendar && (await store.judgements.head(calendar.id));
  if (!calendar || !last) return undefined;
  const causes = new Set<OpenedFindings["causes"][number]>();
  const ruleIds: string[] = [];
  for (const { judgement: number } of rows) {
    const judgement =
      calendar === stored && number === last.number ? last : await store.judgements.get(id, number);
    for (const cause of SUMMARIZED_CAUSES) {
      const widened = judgement ? widenedBy(judgement, cause) : [];
      if (widened.length > 0) causes.add(cause);
      ruleIds.push(...widened);
    }
  }
  const findings = findingsOfRules(last, ruleIds).filter(({ acceptance }) => !acceptance);
  return findings.length > 0 ? { calendar, causes: [...causes], findings } : undefined;
}
