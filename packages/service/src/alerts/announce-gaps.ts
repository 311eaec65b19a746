import type { Outage } from "#core/alerts/alert";
import { gapEvent } from "#core/alerts/build-event";
import type { Gap } from "#core/calendars/gap";
import { isWidespread, outageIdOf } from "#core/calendars/outage";
import type { Calendar } from "#core/calendars/record";
import { isFuture } from "#core/clock";
import { HOUR, MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { changeProblem } from "../unknowns/problems.ts";
import { raiseAlerts } from "./raise.ts";

/** Raises one alert when a calendar becomes unreadable, and one when it recovers. */
export async function announceGap(
  deps: Dependencies,
  calendar: Calendar,
  gap: Gap,
  correlationId: string,
): Promise<void> {
  if (gap.cause !== "unreadable") return;
  // A discovered calendar that was never readable usually belongs to a user without Calendar. That is routine
  // and `aclwatch status` counts them, so neither the gap nor its recovery raises an alert.
  if (calendar.source === "discovery" && gap.neverRead && !isWidespread(gap, deps.config)) return;
  // Unwatching the calendar ends the gap without fixing the fault, so the outage must not be ended.
  if (gap.recovered === false && !calendar.watched) return;
  const id = outageIdOf(gap);
  const { since } = id ? await joinOutage(deps, id, gap) : gap;
  if (id && gap.until !== undefined)
    await changeProblem(deps, "credentials", (problem) =>
      problem?.outage === id && problem.endedAt === undefined ? { ...problem, endedAt: deps.now() } : problem,
    );
  if (gap.recovered === false) return;
  await raiseAlerts(
    deps,
    gapEvent(calendar, { ...gap, since }),
    `${id ?? calendar.id} ${since}`,
    correlationId,
  );
}

/** Records the gap's start or end on the outage that it shares with other calendars, and returns the outage. */
async function joinOutage({ config, now, store }: Dependencies, id: string, gap: Gap): Promise<Outage> {
  const known = (await store.outages.get(id)) ?? { id, since: 0, lastAt: 0, until: 0, revision: 0 };
  return store.outages.update(known, (outage) => {
    if (gap.until !== undefined)
      return outage.until === undefined && gap.until > outage.since
        ? { ...outage, until: gap.until }
        : outage;
    // An outage reaches all its calendars within one recheck interval. A gap that begins later than that, or
    // after the outage has ended, starts a new outage.
    const over = outage.until ?? outage.lastAt + config.schedule.recheck + HOUR;
    const misdated = isFuture(outage.until ?? outage.lastAt, now()) && !isFuture(gap.since, now());
    if (gap.since > over || misdated)
      return { ...outage, since: gap.since, lastAt: gap.since, until: undefined };
    return gap.since > outage.lastAt + MINUTE ? { ...outage, lastAt: gap.since } : outage;
  });
}

/**
 * Reopens an outage and alerts again if this calendar is still refused after the outage ended. That can happen
 * because an outage ends as soon as any one of its calendars recovers.
 */
export async function reopenOutage(
  deps: Dependencies,
  calendar: Calendar,
  correlationId: string,
): Promise<void> {
  const { gap, listTrouble } = calendar;
  const id = gap && outageIdOf(gap);
  const outage = id ? await deps.store.outages.get(id) : undefined;
  if (!gap || !outage) return;
  const since = outage.until ?? outage.since;
  // Go on if this calendar was refused after the outage ended, or if another calendar has already reopened it.
  // In the second case, destinations that subscribe only to this calendar still need the alert.
  if (outage.until === undefined ? since <= gap.since : (listTrouble?.triedAt ?? 0) <= since) return;
  // Raise the alert before updating the outage, so that a crash between the two cannot lose it. A retry
  // computes the same key, and so raises no duplicate.
  await raiseAlerts(deps, gapEvent(calendar, { ...gap, since }), `${id} ${since}`, correlationId);
  await deps.store.outages.update(outage, (current) =>
    current.until === since ? { ...current, since, lastAt: deps.now(), until: undefined } : current,
  );
}
