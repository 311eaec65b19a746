// The parts of a report that come from lists of their own, each newest first.

import { endingOf } from "#core/acceptances/acceptance";
import { findingsEvent } from "#core/alerts/build-event";
import { composeMessage } from "#core/alerts/compose-message";
import type { FindingsEvent } from "#core/alerts/event";
import { actorOf } from "#core/attribution/audit-entry";
import { hasBlinded } from "#core/health/problem";
import { findingsOfRules } from "#core/judgements/judgement";
import { isAtLeast, SERIOUS } from "#core/policy/severity";
import type { Row } from "#core/report/rows";
import { compareText, plural } from "#core/text";
import { iso } from "#core/time";
import { stepSchema } from "#core/undo/action";
import type { Records } from "#store/table/records";
import type { Dependencies } from "../../dependencies.ts";
import type { Period } from "../../unknowns/gaps.ts";
import { readHealth } from "../../unknowns/problems.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";
import type { ReportStep } from "./report-step.ts";

type RecordPosition = { id: string };
type Rows = AsyncGenerator<ReportStep<RecordPosition>>;

async function* rowsFrom<T extends { id: string; revision: number }>(
  records: Records<T>,
  { since, until }: Period,
  from: RecordPosition | undefined,
  rowOf: (record: T) => Row | undefined,
): Rows {
  for await (const record of records.list({ from: from?.id ?? iso(until + 1), to: iso(since) }))
    yield { place: { id: records.positionOf(record) ?? "" }, row: rowOf(record) };
}

/** The serious changes that only Google's audit log saw. */
export function unobservedRows(
  { store }: Dependencies,
  period: Period,
  from: RecordPosition | undefined,
): Rows {
  return rowsFrom(store.entries, period, from, (entry) => {
    if (!entry.unobserved?.version || !isAtLeast(entry.unobserved.severity, SERIOUS)) return undefined;
    const { notBefore: _time, version: _number, ...change } = entry.unobserved;
    return { type: "change", ...change, actor: actorOf(entry) ?? null, stood: null };
  });
}

/** The serious findings that opened with no change to show for it, whether or not any destination was told. */
export async function* openedRows(
  deps: Dependencies,
  { since, until }: Period,
  from: RecordPosition | undefined,
): Rows {
  for await (const judgement of deps.store.judgements.during(since, from ? Date.parse(from.id) : until, 100))
    for (const { cause, ruleIds } of judgement.alerts) {
      const opened = findingsOfRules(judgement, ruleIds).map((finding) => ({ ...finding, actor: null }));
      const calendar = (await deps.store.calendars.get(judgement.calendarId)) ?? { id: judgement.calendarId };
      yield {
        place: { id: judgement.at },
        row: openedRow(findingsEvent(calendar, cause, opened, Date.parse(judgement.at))),
      };
    }
}

/** Before there were judgements, only alerts kept a record of those. */
export async function* alertedRows(
  deps: Dependencies,
  period: Period,
  from: RecordPosition | undefined,
): Rows {
  const until = Math.min(period.until, (await readRebuild(deps)).judgedSince ?? 0);
  yield* rowsFrom(deps.store.alerts, { ...period, until }, from, ({ event }) =>
    event.type === "finding.opened" ? openedRow(event) : undefined,
  );
}

function openedRow(event: FindingsEvent): Row | undefined {
  if (!isAtLeast(event.data.severity, SERIOUS)) return undefined;
  const found = `At ${event.timestamp}, aclwatch noted ${plural(event.data.findingCount, "finding")}`;
  const text = `${found} that the serious changes do not show. ${composeMessage(event, undefined).headline}`;
  return { type: "warning", text };
}

/** The acceptances that were in force at some time in the period, however long before it they began. */
export function acceptanceRows(
  { now, store }: Dependencies,
  period: Period,
  from: RecordPosition | undefined,
): Rows {
  return rowsFrom(store.acceptances, { ...period, since: 0 }, from, (acceptance) => {
    const { at, by, calendarId, reason, role, ruleId, until: lastDay = null } = acceptance;
    const ending = endingOf(acceptance, now());
    if (ending && ending.at < period.since) return undefined;
    const ended = ending ? { cause: ending.cause, at: iso(ending.at) } : null;
    return { type: "acceptance", calendarId, ruleId, role, reason, by, at: iso(at), lastDay, ended };
  });
}

/** The problems that hid something in the period: first those that last, and then those that have ended. */
export async function* outageRows(
  deps: Dependencies,
  period: Period,
  from: RecordPosition | undefined,
): Rows {
  const { blindTimes } = deps.store;
  const lasting = (await readHealth(deps)).problems.filter(
    (problem) => problem.endedAt === undefined && hasBlinded(problem, deps.now()),
  );
  for (const { part, since } of lasting.toSorted((a, b) => compareText(b.part, a.part))) {
    const id = `lasting ${part}`;
    if (since <= period.until && id <= (from?.id ?? id))
      yield { place: { id }, row: { type: "outage", part, since: iso(since), until: null } };
  }
  for await (const each of blindTimes.list({ from: from?.id, to: iso(period.since) })) {
    const row = { type: "outage", part: each.part, since: iso(each.since), until: iso(each.until) } as const;
    yield {
      place: { id: blindTimes.positionOf(each) ?? "" },
      row: each.since <= period.until ? row : undefined,
    };
  }
}

export function actionRows({ store }: Dependencies, period: Period, from: RecordPosition | undefined): Rows {
  return rowsFrom(
    store.actions,
    period,
    from,
    ({ by = null, calendarId, createdAt, kind, reason, steps }) => ({
      type: "action",
      calendarId,
      kind,
      by,
      reason,
      at: iso(createdAt),
      steps: steps.map((step) => stepSchema.parse(step)),
    }),
  );
}
