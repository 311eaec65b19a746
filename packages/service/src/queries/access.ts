// What someone can see, or could at a time.

import pMap from "p-map";
import type { Gap } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import { EVERYONE_AT, isWide, type Principal } from "#core/identity/principal";
import { type Timeline, type Turn, turnsAround } from "#core/queries/timeline";
import { isWhole } from "#core/rebuild/rebuild";
import { plural } from "#core/text";
import { seriesOf } from "#store/records/timelines";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { doubtAbout, gapAt } from "../records/caveats.ts";
import { datedFrom, historyCut, olderThanShown } from "../records/cut.ts";
import { readRebuild, rebuildWarnings } from "../records/rebuild.ts";
import type { Found, Paging, Warned } from "./search.ts";
import { waysIn } from "./ways-in.ts";

const MAX_COUNTED = 1000;

export interface AccessFilter extends Paging {
  principal: Principal;
  at: number | undefined;
  via?: string | undefined;
  shared?: boolean | undefined;
}

export interface Access {
  calendarId: string;
  calendarName: string | null;
  ruleId: string;
  role: string;
  via: string;
  /** If the rule names a group that the principal is in: the groups from their own up to that one. */
  through?: string[] | undefined;
  paths?: string[][] | undefined;
  shared?: boolean | undefined;
  since: string;
  /** Set if the calendar was in a gap at the time asked for. `role` is then only the last known role. */
  gap: Gap | undefined;
}

/** How one rule stood at a time: its last change by then, and its first after. */
type Holding = Timeline & { last: Turn | undefined; next: Turn | undefined };

/** Any look-ups are made `batchSize` at a time, and none is left running when the caller has had enough. */
async function* holdingsAt(
  { store }: Dependencies,
  timelines: AsyncIterable<Timeline>,
  batchSize: number,
  at = Number.POSITIVE_INFINITY,
): AsyncGenerator<Holding> {
  const lookUp = async (rule: Timeline): Promise<Holding> => {
    const [last, next] =
      turnsAround(rule.turns, at) ??
      (await Promise.all([
        store.changes.last(rule, at),
        store.changes.after(rule, at + 1, 1).then(([first]) => first),
      ]));
    return { ...rule, turns: [], last, next };
  };
  const batch: Timeline[] = [];
  const lookUpBatch = (): Promise<Holding[]> => pMap(batch.splice(0), lookUp, { concurrency: 20 });
  for await (const timeline of timelines) if (batch.push(timeline) === batchSize) yield* await lookUpBatch();
  yield* await lookUpBatch();
}

/** One item for each rule that gives the principal access, by calendar. `doubts` are about this page's rules. */
export async function searchAccess(
  deps: Dependencies,
  { principal, at, shared, via, limit, from }: AccessFilter,
): Promise<Found<Access> & Warned & { doubts: string[]; incomplete: boolean }> {
  const { store } = deps;
  const [rebuild, cut] = await Promise.all([readRebuild(deps), historyCut(deps)]);
  const ways = await waysIn(deps, principal, at);
  const scopes = ways.scopes
    .filter(({ type }) => !via || type === via || (type === EVERYONE_AT && via !== "default"))
    .filter((scope) => shared !== !ways.isShared(scope));
  // One more rule tells whether there is a next page, and another where that one's rows end.
  const timelines = store.changes.timelines(scopes, {
    from,
    pageSize: limit + 2,
    rebuilding: !isWhole(rebuild, "grantees"),
  });
  const doubtOf = ({ calendarId, next, ruleId }: Holding): string | undefined => {
    const doubt = next && at !== undefined && doubtAbout(next, at, deps.now());
    return doubt
      ? `${ruleId} may already have been ${next.kind} on ${calendarId}: that ${doubt}.`
      : undefined;
  };
  const keep = (holding: Holding): boolean =>
    holding.scope.type === (via ?? holding.scope.type) && Boolean(holding.last?.after || doubtOf(holding));
  const { items, next } = await takePage(holdingsAt(deps, timelines, limit + 1, at), limit, { keep });
  const unbuilt = rebuildWarnings(rebuild, isWide(principal) ? "grantees" : "changes");
  const warnings = from ? [] : [...ways.warnings, ...unbuilt];
  const doubts = new Set(
    items.flatMap((holding) => [doubtOf(holding), holding.last?.after && ways.caveatOf(holding.scope)]),
  );

  const held = items.flatMap(({ calendarId, last, ruleId, scope }) =>
    last?.after
      ? {
          calendarId,
          ruleId,
          role: last.after,
          via: scope.type,
          through: ways.pathTo(scope),
          paths: ways.pathsTo(scope),
          shared: ways.isShared(scope),
          since: datedFrom(cut, last.observedAt),
        }
      : [],
  );
  const calendars = await store.calendars.getMany(held.map(({ calendarId }) => calendarId));
  const describe = async (calendar: Calendar): Promise<[string, Pick<Access, "calendarName" | "gap">]> => [
    calendar.id,
    { calendarName: calendar.name ?? null, gap: await gapAt(deps, calendar, at ?? deps.now()) },
  ];
  const described = new Map(await pMap(calendars, describe, { concurrency: 20 }));
  const access = held.map((rule) => ({
    ...rule,
    calendarName: null,
    gap: undefined,
    ...described.get(rule.calendarId),
  }));
  return {
    // A renamed user's calendar goes on under its new id.
    items: access.filter(({ gap }) => gap?.reason !== "renamed"),
    next: next && seriesOf(next),
    warnings: [...warnings, ...olderThanShown(cut, held)],
    doubts: [...doubts].flatMap((doubt) => doubt || []),
    incomplete: unbuilt.length > 0,
  };
}

/** If the principal is `domain:<name>`, a warning that says what `*@domain` would find at that time. */
export async function widerForm(
  deps: Dependencies,
  [scope]: Principal,
  at: number | undefined,
): Promise<string[]> {
  if (scope?.type !== "domain") return [];
  const [lead, wider] = [
    `domain:${scope.value} means only the rules for that domain as a whole.`,
    `*@${scope.value}`,
  ];
  if (!isWhole(await readRebuild(deps), "grantees"))
    return [`${lead} For its users and groups too, ask for ${wider}.`];
  const timelines = deps.store.changes.timelines([{ ...scope, type: EVERYONE_AT }], {
    pageSize: MAX_COUNTED,
  });
  const { items, next } = await takePage(holdingsAt(deps, timelines, MAX_COUNTED + 1, at), MAX_COUNTED, {
    keep: ({ last }) => Boolean(last?.after),
  });
  const more = items.filter((rule) => rule.scope.type !== "domain").length.toLocaleString("en-US");
  const count = `${next ? "at least " : ""}${plural(items.length, "rule")}`;
  return [`${lead} ${wider} covers its users and groups too, and finds ${count} (${more} of theirs).`];
}
