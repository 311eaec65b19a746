// Who had access at any time in a period, and from when to when.

import pMap, { pMapIterable } from "p-map";
import { type Gap, overlaps } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import { granteeOf, type Scope } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { groupsAmong } from "#core/groups/group";
import { addressOf, groupId } from "#core/groups/group-id";
import type { DatedChange } from "#core/history/change";
import { EVERYONE_AT, isPrincipal, isWide, type Principal } from "#core/identity/principal";
import { clipped, type Span, STILL, spansOf, uncovered } from "#core/queries/spans";
import { type Timeline, type Turn, turnsAround } from "#core/queries/timeline";
import { isWhole } from "#core/rebuild/rebuild";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import { asBaseline, changesOf } from "#store/records/changes";
import { seriesOf } from "#store/records/timelines";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { findCalendar } from "../records/calendars.ts";
import type { Period } from "../records/caveats.ts";
import { doubtAbout, latestGap, unseenGroups } from "../records/caveats.ts";
import { datedFrom, historyCut, olderThanShown } from "../records/cut.ts";
import { asGroup } from "../records/nesting.ts";
import { readRebuild, rebuildWarnings } from "../records/rebuild.ts";
import type { Access } from "./access.ts";
import { NOT_EXPANDED } from "./people.ts";
import type { Warned } from "./search.ts";
import { waysIn } from "./ways-in.ts";

/** A rule's position, and the number of one of its stretches. */
export type Place = [string, number];

export interface StretchSearch extends Period {
  limit: number;
  from: Place | undefined;
}

export interface Stretch extends Access {
  /** For a calendar's stretches: whom the rule names, or a member of that group. */
  principal?: string;
  until: string | null;
}

export type Stretches = { items: Stretch[]; next: Place | undefined; incomplete: boolean } & Warned;

type OneRule = Pick<Timeline, "calendarId" | "ruleId" | "scope"> & { turns?: Turn[] };
/** A time in which someone was within a rule's reach, and through which groups. */
type Reach = Span & Pick<Stretch, "principal" | "through">;

const ALWAYS = { since: "", until: STILL };

/** The stretches of one principal's access, by calendar. */
export async function stretchesOfPrincipal(
  deps: Dependencies,
  search: StretchSearch & { principal: Principal; via?: string | undefined; shared?: boolean | undefined },
): Promise<Stretches> {
  const { from, limit, principal, shared, until, via } = search;
  const [rebuild, ways] = await Promise.all([readRebuild(deps), waysIn(deps, principal, until)]);
  const direct = ways.scopes.filter((scope) => !ways.pathTo(scope));
  const groups = await spread(ways.members, search, async (member) =>
    membershipsIn(await Array.fromAsync(deps.store.members.of(member)), ({ calendarId }) =>
      asGroup(addressOf(calendarId)),
    ),
  );
  const viaGroups = [...groups.values()]
    .map(({ scope }) => scope)
    .filter((scope) => !isPrincipal(direct, scope));
  const scopes = [...direct, ...viaGroups]
    .filter(({ type }) => !via || type === via || type === EVERYONE_AT)
    .filter((scope) => shared !== !ways.isShared(scope));
  const rules = deps.store.changes.timelines(scopes, {
    from: from?.[0],
    pageSize: limit + 2,
    rebuilding: !isWhole(rebuild, "grantees"),
  });
  const reachOf = async ({ scope }: OneRule): Promise<Reach[]> => {
    if (via && scope.type !== via) return [];
    if (isPrincipal(direct, scope)) return [ALWAYS];
    return groups.get(granteeOf(scope))?.spans.map(({ path, ...span }) => ({ ...span, through: path })) ?? [];
  };
  const page = await pageOf(deps, rules, reachOf, search, ways.caveatOf);
  const unbuilt = rebuildWarnings(rebuild, isWide(principal) ? "grantees" : "changes");
  const warnings = [...(from ? [] : [...ways.warnings, ...unbuilt]), ...page.warnings];
  const items = page.items.map((each) => ({ ...each, shared: ways.isShared(scopeOf(each.ruleId)) }));
  return { ...page, items, warnings, incomplete: unbuilt.length > 0 };
}

/** The stretches of everyone's access to one calendar, by rule. With `people`, a group's members are listed too. */
export async function stretchesOfCalendar(
  deps: Dependencies,
  calendarId: string,
  search: StretchSearch & { people?: boolean | undefined },
): Promise<Stretches> {
  const [{ config, store }, { from, people, since, until }] = [deps, search];
  await findCalendar(deps, calendarId);
  // A rule in force at some time in the period was so at its start, or is in one of its changes.
  const { found, next } = await store.versions.at(calendarId, iso(since));
  const rules = new Map<string, OneRule>();
  const add = (ruleId: string, scope: Scope): unknown =>
    rules.set(seriesOf({ calendarId, ruleId }), { calendarId, ruleId, scope });
  for (const { id, scope } of (found ?? next)?.rules ?? []) add(id, scope);
  for await (const { change } of store.changes.list({
    calendarId,
    since: iso(since),
    until: iso(until),
    pageSize: 250,
  }))
    add(change.ruleId, change.scope);

  const expanded = new Set<string>();
  const membersOf = async (scope: Scope): Promise<Membership[]> => {
    const [address] = people ? groupsAmong([scope], config) : [];
    if (address) expanded.add(address);
    const atCut = address
      ? await store.versions.at(groupId(address), iso(await historyCut(deps)))
      : undefined;
    const baseline = atCut?.found ?? atCut?.next;
    if (!baseline) return [];
    const later = (await Array.fromAsync(store.members.changes(baseline.calendarId)))
      .filter(({ change }) => change.version > baseline.version)
      .reverse();
    return membershipsIn(
      [...changesOf(asBaseline(baseline)), ...later].map(({ change }) => change),
      (change) => change.scope,
    );
  };
  const reachOf = async ({ scope }: OneRule): Promise<Reach[]> => {
    const members = [...(await spread([scope], search, membersOf))].sort(([a], [b]) => compareText(a, b));
    const within = members.flatMap(([principal, { spans }]) =>
      spans.map(({ path, ...span }) => ({
        ...span,
        principal,
        through: [scope.value ?? "", ...path.slice(0, -1)].reverse(),
      })),
    );
    return [{ ...ALWAYS, principal: granteeOf(scope) }, ...within];
  };
  const inOrder = [...rules]
    .filter(([series]) => series >= (from?.[0] ?? ""))
    .sort(([a], [b]) => compareText(a, b));
  const page = await pageOf(
    deps,
    inOrder.map(([, rule]) => rule),
    reachOf,
    search,
  );
  const unbuilt = rebuildWarnings(await readRebuild(deps), "changes");
  const unexpanded = people && !config.people ? [NOT_EXPANDED] : [];
  return {
    ...page,
    warnings: [
      ...(from ? [] : [...unbuilt, ...unexpanded]),
      ...(await unseenGroups(deps, expanded, search)),
      ...page.warnings,
    ],
    incomplete: unbuilt.length > 0,
  };
}

type Membership = Span & { other: Scope };

/** Turns changes of members, oldest first, into the times of each membership. A member's role does not matter. */
function membershipsIn(changes: DatedChange[], otherOf: (change: DatedChange) => Scope): Membership[] {
  const byMembership = Map.groupBy(changes, ({ calendarId, ruleId }) => `${calendarId} ${ruleId}`);
  // If retention has removed the join, a change of role stands in for it.
  const joinsAndLeavings = [...byMembership.values()].map((own) =>
    own.filter(({ kind }, index) => index === 0 || kind !== "changed"),
  );
  return joinsAndLeavings.flatMap((own) =>
    own.flatMap((change, index) =>
      change.after
        ? { since: change.observedAt, until: own[index + 1]?.observedAt ?? STILL, other: otherOf(change) }
        : [],
    ),
  );
}

type Reached = Map<string, { scope: Scope; spans: (Span & { path: string[] })[] }>;

/**
 * Follows memberships from `starts`, up to their groups or down to their members, and returns when each was reached.
 * The nearest come first, so that each time has a shortest path. Times are only ever added, so cycles end.
 */
async function spread(
  starts: Scope[],
  period: Period,
  neighboursOf: (scope: Scope) => Promise<Membership[]>,
): Promise<Reached> {
  const reached: Reached = new Map();
  const known = new Map<string, Membership[]>();
  const queue = starts.map((scope) => ({ scope, span: ALWAYS, path: [] as string[] }));
  for (const { path, scope, span } of queue) {
    const neighbours = known.get(granteeOf(scope)) ?? (await neighboursOf(scope));
    known.set(granteeOf(scope), neighbours);
    for (const { other, ...membership } of neighbours) {
      const entry = reached.get(granteeOf(other)) ?? { scope: other, spans: [] };
      const fresh = clipped(membership, span)
        .flatMap((each) => uncovered(each, entry.spans))
        .filter((each) => touches(each, period));
      for (const each of fresh) {
        const step = { ...each, path: [...path, other.value ?? ""] };
        reached.set(granteeOf(other), entry);
        entry.spans.push(step);
        if (other.type === "group") queue.push({ scope: other, span: each, path: step.path });
      }
    }
  }
  return reached;
}

function touches({ since, until }: Span, period: Period): boolean {
  return since <= iso(period.until) && until > iso(period.since);
}

async function pageOf(
  deps: Dependencies,
  rules: AsyncIterable<OneRule> | OneRule[],
  reachOf: (rule: OneRule) => Promise<Reach[]>,
  search: StretchSearch,
  caveatOf?: (scope: Scope) => string | undefined,
): Promise<Omit<Stretches, "incomplete">> {
  const read = async (rule: OneRule) => {
    const [{ calendarId, ruleId, scope }, turns, reach] = [
      rule,
      await turnsOf(deps, rule, search),
      await reachOf(rule),
    ];
    const spans = reach.flatMap((each) =>
      spansOf(turns).flatMap((held) => clipped({ ...each, ...held }, each)),
    );
    const after = turns.find(({ observedAt }) => observedAt > iso(search.until));
    const doubt = after?.after && doubtAbout(after, search.until, deps.now());
    const stretches = spans
      .filter((span) => touches(span, search))
      .map((span) => ({ calendarId, ruleId, via: scope.type, ...span }));
    const doubts = [
      doubt && `${ruleId} may already have been ${after.kind} on ${calendarId}: that ${doubt}.`,
      stretches.length > 0 && caveatOf?.(scope),
    ];
    return { series: seriesOf(rule), stretches, doubts: doubts.flatMap((each) => each || []) };
  };
  const warnings = new Set<string>();
  async function* placed() {
    for await (const { doubts, series, stretches } of pMapIterable(rules, read, { concurrency: 10 })) {
      for (const doubt of doubts) warnings.add(doubt);
      const first = series === search.from?.[0] ? search.from[1] : 0;
      // A rule without a stretch still shows how far the search has got.
      for (let index = first; index < Math.max(stretches.length, 1); index++)
        yield { place: [series, index] as Place, stretch: stretches[index] };
    }
  }
  const { items, next } = await takePage(placed(), search.limit, {
    keep: ({ stretch }) => stretch !== undefined,
  });
  const stretches = items.flatMap(({ stretch }) => stretch ?? []);
  const calendars = new Map(
    (await deps.store.calendars.getMany(stretches.map(({ calendarId }) => calendarId))).map((each) => [
      each.id,
      each,
    ]),
  );
  const described = await pMap(
    stretches,
    (stretch) => describe(deps, stretch, calendars.get(stretch.calendarId), search),
    { concurrency: 20 },
  );
  const cut = await historyCut(deps);
  const dated = described.flat().map((each) => ({ ...each, since: datedFrom(cut, each.since) }));
  return { items: dated, next: next?.place, warnings: [...warnings, ...olderThanShown(cut, dated)] };
}

/** The rule's changes, oldest first, from the last one before the period to the first one after it. */
async function turnsOf({ store }: Dependencies, rule: OneRule, { since, until }: Period): Promise<Turn[]> {
  if (rule.turns && turnsAround(rule.turns, since)) return rule.turns.toReversed();
  const last = await store.changes.last(rule, since);
  const turns: Turn[] = last ? [last] : [];
  for (let time = since; time <= until; ) {
    const more = await store.changes.after(rule, time + 1, 100);
    turns.push(...more);
    time = Date.parse(more[99]?.observedAt ?? "");
  }
  return turns;
}

async function describe(
  deps: Dependencies,
  stretch: Omit<Stretch, "calendarName" | "gap" | "until"> & Span,
  calendar: Calendar | undefined,
  period: Period,
): Promise<Stretch[]> {
  // A renamed user's calendar goes on under its new id.
  const renamed = calendar?.gap?.reason === "renamed" ? iso(calendar.gap.since) : STILL;
  const [span] = clipped(stretch, { ...ALWAYS, until: renamed }).filter((each) => touches(each, period));
  if (!span) return [];
  const from = Math.max(Date.parse(span.since), period.since);
  const to = span.until === STILL ? period.until : Math.min(Date.parse(span.until) - 1, period.until);
  const last: Gap | undefined = calendar && (await latestGap(deps, calendar, to));
  const gap = last && last.since > 0 && overlaps(last, from, to, deps.now()) ? last : undefined;
  return [
    { ...span, until: span.until === STILL ? null : span.until, calendarName: calendar?.name ?? null, gap },
  ];
}
