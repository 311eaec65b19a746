// What a report says of each calendar and group. It is read from the versions, which `verify` covers.
import { pMapIterable } from "p-map";
import { type Gap, isOver, overlaps } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import { DamageError } from "#core/errors";
import { isGroup } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import type { Row, RowOf } from "#core/report/rows";
import { iso } from "#core/time";
import { warningOf } from "#core/unknowns/describe";
import { hidesNothing, overdueAt, timeInDoubt } from "#core/unknowns/of-history";
import type { Limits } from "#core/unknowns/unknown";
import { calendarsAndGroups } from "../../calendars.ts";
import type { Dependencies } from "../../dependencies.ts";
import { isOutsideMember } from "../../directory/nesting.ts";
import { mayExpose } from "../../groups/judge-members.ts";
import { type Expansion, expandGroup, peopleOf } from "../../queries/people.ts";
import { gapsIn, type Period } from "../../unknowns/gaps.ts";
import type { ReportStep } from "./report-step.ts";
import { seriousChanges } from "./serious-changes.ts";

type Expand = (address: string) => Promise<Expansion>;

export async function* calendarRows(
  deps: Dependencies,
  period: Period,
  from: { id: string; offset?: number | undefined } | undefined,
): AsyncGenerator<ReportStep<{ id: string; offset: number }>> {
  const expand = outsidersOfGroups(deps, period.until);
  const read = async (calendar: Calendar): Promise<[string, Row[]]> => [
    calendar.id,
    await rowsOf(deps, calendar, period, expand).catch((error) => {
      if (!(error instanceof DamageError)) throw error;
      return warningRows({ unknowns: [{ kind: "damaged", subject: calendar.id, detail: error.message }] });
    }),
  ];
  for await (const [id, rows] of pMapIterable(calendarsAndGroups(deps, from?.id), read, { concurrency: 10 }))
    for (let offset = id === from?.id ? (from.offset ?? 0) : 0; offset < rows.length; offset++)
      yield { place: { id, offset }, row: rows[offset] };
}

/** Reads each group once, however many calendars name it, and keeps only its outsiders. */
function outsidersOfGroups(deps: Dependencies, at: number): Expand {
  const known = new Map<string, Promise<Expansion>>();
  return (address) => {
    const expansion =
      known.get(address) ??
      expandGroup(deps, address, at).then(({ members, unknowns }) => ({
        members: members.filter(({ scope }) => isOutsideMember(scope, deps)),
        unknowns,
      }));
    known.set(address, expansion);
    return expansion;
  };
}

export function warningRows({ notes = [], unknowns }: Limits): Row[] {
  return [
    ...unknowns.map((each): Row => ({ type: "warning", text: warningOf(each), kind: each.kind })),
    ...notes.map((text): Row => ({ type: "warning", text })),
  ];
}

async function rowsOf(
  deps: Dependencies,
  calendar: Calendar,
  period: Period,
  expand: Expand,
): Promise<Row[]> {
  const { id: calendarId, name = null, type } = calendar;
  const [gaps, { changes, found, next }] = await Promise.all([
    gapsIn(deps, calendar, period),
    seriousChanges(deps, calendar, period),
  ]);
  const about: Row = {
    type: "calendar",
    calendarId,
    name: type === "user" ? null : name,
    head: found ? { calendarId, version: found.version, hash: found.hash } : null,
    seen: seenBetween(gaps, period),
    isNew: gaps.some(({ since, neverRead }) => since === 0 || neverRead),
  };
  // The time before the first listing is told by `isNew`. A deleted calendar hides nothing.
  const blind = gaps
    .filter(
      (gap) =>
        gap.since > 0 &&
        !hidesNothing(calendarId, gap, deps.config) &&
        (deps.config.people || !isGroup(calendarId)),
    )
    .map(({ cause, reason = null, since, until }): Row => {
      const times = { since: iso(since), until: until === undefined ? null : iso(until) };
      return { type: "gap", calendarId, cause, reason, ...times };
    });
  const atEnd = gaps.find((gap) => overlaps(gap, period.until, period.until, deps.now()));
  const outsiders =
    found && !isGroup(calendarId) && !(atEnd && isOver(atEnd))
      ? await outsidersOf(deps, found, period, expand, !!atEnd)
      : [];
  const concernsOutsiders = next?.changes.some((each) => !each.scope.value || mayExpose(each, deps));
  const what = `Version ${next?.version} of ${calendarId} may have been in force at the period's end: it`;
  const unknowns = [
    ...(atEnd ? [] : overdueAt(calendar, period.until, deps.config, deps.now())),
    ...(next && concernsOutsiders ? timeInDoubt(next, what, period.until, deps.now()) : []),
  ];
  return [about, ...blind, ...outsiders, ...changes, ...warningRows({ unknowns })];
}

function seenBetween(gaps: Gap[], period: Period): RowOf<"calendar">["seen"] {
  let { since: from, until: to } = period;
  for (const { since, until = Number.POSITIVE_INFINITY } of gaps)
    if (since <= from) from = Math.max(from, until);
  for (const { since, until = Number.POSITIVE_INFINITY } of gaps.toReversed())
    if (until >= to) to = Math.min(to, since);
  return from <= to ? { from: iso(from), to: iso(to) } : null;
}

async function outsidersOf(
  deps: Dependencies,
  version: Version,
  { until }: Period,
  expand: Expand,
  lastKnown: boolean,
): Promise<Row[]> {
  const { people, ...limits } = await peopleOf(deps, version, until, expand);
  const { calendarId } = version;
  const rows = people.flatMap(({ guest, outsider, ...viewer }): Row[] =>
    outsider
      ? [{ type: "outsider", calendarId, ...viewer, principal: guest ?? viewer.principal, lastKnown }]
      : [],
  );
  return [...rows, ...warningRows(limits)];
}
