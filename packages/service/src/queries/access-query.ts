// The one query of access. Someone has access while a rule gives a role and they are within that rule's reach.
// An instant is a period of no length.

import pMap from "p-map";
import { type Gap, isOver, overlaps } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import type { Scope } from "#core/calendars/rule";
import { ALWAYS, clipped, type Span, STILL, spansOf, touches } from "#core/queries/spans";
import { changesAround, type RoleChange, type Timeline } from "#core/queries/timeline";
import { iso } from "#core/time";
import { timeInDoubt } from "#core/unknowns/of-history";
import type { Limits, Unknown } from "#core/unknowns/unknown";
import { seriesOf } from "#store/records/timelines";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { datedFrom, historyCut, olderThanShown } from "../unknowns/cut.ts";
import { latestGap, type Period } from "../unknowns/gaps.ts";

const CONCURRENCY = 20;
const MAX_PAGE_SIZE = 100;

/** A rule's position, and the number of one of its stretches. */
export type StretchPosition = [string, number];

export interface StretchSearch extends Period {
  limit: number;
  from: StretchPosition | undefined;
}

/** A time in which someone was within a rule's reach. */
export interface Reach extends Span {
  /** In a calendar's access: whom the rule names, or a member of that group. */
  principal?: string;
  /** If the rule names a group that they are in: the groups from their own up to that one. */
  through?: string[] | undefined;
  /** The same from each of their own groups that leads there. They keep the access until they have left all of those. */
  paths?: string[][] | undefined;
}

/** Those whose access is asked about. Each function takes the grantee of a rule. */
export interface Audience {
  reachOf(scope: Scope): Reach[] | Promise<Reach[]>;
  /** Whether the grantee stands for the public, a whole domain or everyone in the company, and not for them. */
  isShared?(scope: Scope): boolean;
  /** Why a rule for this grantee may not really give them access. */
  noteOn?(scope: Scope): string | undefined;
}

/** A time in which one rule gave someone one role. */
export interface Stretch extends Omit<Reach, "until"> {
  calendarId: string;
  calendarName: string | null;
  ruleId: string;
  role: string;
  via: string;
  shared?: boolean | undefined;
  until: string | null;
  /** Set if the calendar was in a gap during the time asked for. `role` is then only the last known role. */
  gap: Gap | undefined;
}

export interface StretchPage extends Limits {
  items: Stretch[];
  next: StretchPosition | undefined;
}

/** A rule that comes without its latest changes has them looked up. */
export type CalendarRule = Pick<Timeline, "calendarId" | "ruleId" | "scope"> &
  Partial<Pick<Timeline, "turns">>;
type Rules = AsyncIterable<CalendarRule> | CalendarRule[];
type RoleSpan = Reach & { role: string };

interface Row {
  position: StretchPosition;
  rule: CalendarRule;
  /** Undefined for a rule that gave no access. Its row still shows how far the search has got. */
  span: RoleSpan | undefined;
  unknowns: Unknown[];
  note: string | undefined;
}

/** A page of the stretches that touch the period. `rules` must be in the order of `seriesOf`. */
export async function queryAccess(
  deps: Dependencies,
  rules: Rules,
  audience: Audience,
  search: StretchSearch,
): Promise<StretchPage> {
  const { items: rows, next } = await takePage(accessRows(deps, rules, audience, search), search.limit, {
    keep: ({ span, unknowns }) => span !== undefined || unknowns.length > 0,
  });
  const [cut, stretches] = await Promise.all([historyCut(deps), stretchesIn(deps, rows, audience, search)]);
  const items = stretches.map((stretch) => ({ ...stretch, since: datedFrom(cut, stretch.since) }));
  return {
    items,
    next: next?.position,
    unknowns: rows.flatMap(({ unknowns }) => unknowns),
    notes: [...olderThanShown(cut, items), ...rows.flatMap(({ note }) => note ?? [])],
  };
}

/** Reads the rules in batches, so that no look-up is left running when the page is full. */
export async function* accessRows(
  deps: Dependencies,
  rules: Rules,
  audience: Audience,
  search: StretchSearch,
): AsyncGenerator<Row> {
  const batch: CalendarRule[] = [];
  const readBatch = async (): Promise<Row[]> =>
    (await pMap(batch.splice(0), (rule) => rowsOf(deps, rule, audience, search))).flat();
  let count = 0;
  for await (const rule of rules) {
    batch.push(rule);
    count++;
    const mayFillPage = count % (search.limit + 1) === 0;
    if (batch.length === CONCURRENCY || mayFillPage) yield* await readBatch();
  }
  yield* await readBatch();
}

async function rowsOf(
  deps: Dependencies,
  { turns, ...rule }: CalendarRule,
  audience: Audience,
  search: StretchSearch,
): Promise<Row[]> {
  const { from, since, until } = search;
  const reaches = await audience.reachOf(rule.scope);
  const changes =
    turns && changesAround(turns, since) ? turns.toReversed() : await lookUpChanges(deps, rule, search);
  const roles = spansOf(changes);
  const spans = reaches
    .flatMap((reach) => roles.flatMap((role) => clipped({ ...reach, ...role }, reach)))
    .filter((span) => touches(span, search));

  const doubtsAt = (time: number, isHarmless: (next: RoleChange) => boolean): Unknown[] => {
    const next = changes.find(({ observedAt }) => observedAt > iso(time));
    if (!next || reaches.length === 0 || isHarmless(next)) return [];
    const what = `${rule.ruleId} may already have been ${next.kind} on ${rule.calendarId}: that`;
    return timeInDoubt({ ...rule, ...next }, what, time, deps.now());
  };
  const unknowns = [
    // A revocation that came before the period's start would leave no stretch at all.
    ...(since < until ? doubtsAt(since, ({ after }) => after !== null) : []),
    ...doubtsAt(until, ({ after }) => after === null && since < until),
  ];
  const note = spans.length > 0 ? audience.noteOn?.(rule.scope) : undefined;

  const series = seriesOf(rule);
  return (spans.length > 0 ? spans : [undefined])
    .map((span, index): Row => ({ position: [series, index], rule, span, unknowns, note }))
    .slice(series === from?.[0] ? from[1] : 0);
}

/** The rule's changes, oldest first, from the last one before the period to the first one after it. */
async function lookUpChanges(
  { store }: Dependencies,
  rule: CalendarRule,
  { since, until }: Period,
): Promise<RoleChange[]> {
  // Pages start small, because most periods hold few changes, and an instant holds none.
  const readAfter = async (time: number, pageSize: number): Promise<RoleChange[]> => {
    const page = await store.changes.after(rule, time + 1, pageSize);
    const end = page[pageSize - 1]?.observedAt;
    if (!end || end > iso(until)) return page;
    return [...page, ...(await readAfter(Date.parse(end), Math.min(pageSize * 10, MAX_PAGE_SIZE)))];
  };
  const [last, later] = await Promise.all([store.changes.last(rule, since), readAfter(since, 1)]);
  return last ? [last, ...later] : later;
}

/** Adds what is known of each row's calendar. Access ends when the calendar is deleted, or goes on under its user's new address. */
async function stretchesIn(
  deps: Dependencies,
  rows: Row[],
  audience: Audience,
  period: Period,
): Promise<Stretch[]> {
  const ids = rows.flatMap(({ rule, span }) => (span ? rule.calendarId : []));
  const calendars = new Map((await deps.store.calendars.getMany(ids)).map((each) => [each.id, each]));
  const gapDuring = gapFinder(deps);
  const now = deps.now();
  const stretchOf = async ({ rule: { calendarId, ruleId, scope }, span: whole }: Row): Promise<Stretch[]> => {
    const calendar = calendars.get(calendarId);
    const endedAt = calendar?.gap && isOver(calendar.gap) ? iso(calendar.gap.since) : STILL;
    const [span] = whole ? clipped(whole, { ...ALWAYS, until: endedAt }) : [];
    if (!span || !touches(span, period)) return [];
    const until = span.until === STILL ? null : span.until;
    const start = Math.min(Math.max(Date.parse(span.since), period.since), now);
    const end = Math.min(until ? Date.parse(until) - 1 : now, period.until, now);
    const found = calendar && (await gapDuring(calendar, start, end));
    const isThroughout = found && overlaps(found, start, start, now) && overlaps(found, end, end, now);
    if (isThroughout && isOver(found)) return [];
    // The gap before the first listing may end a moment after the first stretches begin.
    const gap = found?.since === 0 && !isThroughout ? undefined : found;
    const calendarName = calendar?.name ?? null;
    const shared = audience.isShared?.(scope);
    return [{ calendarId, ruleId, via: scope.type, ...span, until, calendarName, gap, shared }];
  };
  return (await pMap(rows, stretchOf, { concurrency: CONCURRENCY })).flat();
}

type GapFinder = (calendar: Calendar, start: number, end: number) => Promise<Gap | undefined>;

/** Finds a calendar's latest gap between two times. Stretches that end together share one look-up. */
function gapFinder(deps: Dependencies): GapFinder {
  const known = new Map<string, Promise<Gap | undefined>>();
  return async (calendar, start, end) => {
    if (calendar.seenSince !== undefined && calendar.seenSince <= start) return undefined;
    const key = `${calendar.id} ${end}`;
    if (!known.has(key)) known.set(key, latestGap(deps, calendar, end));
    const gap = await known.get(key);
    return gap && overlaps(gap, start, end, deps.now()) ? gap : undefined;
  };
}
