// The calendars and groups that could change an answer, because aclwatch could not see or has not judged them.

import pMap from "p-map";
import { isUnjudged } from "#core/calendars/calendar";
import { type Gap, hidesCalendar } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import { groupId, isGroup } from "#core/groups/group-id";
import { iso } from "#core/time";
import { describeUnknown } from "#core/unknowns/describe";
import { hidesNothing, overdueAt, unknownOfGap, unknownsOfGapIn } from "#core/unknowns/of-history";
import { joinLimits, type Limits, type Unknown } from "#core/unknowns/unknown";
import type { CalendarGap } from "#store/records/gaps";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { gapsIn } from "../unknowns/gaps.ts";
import type { Asked, Question } from "./question.ts";
import { bearingOn } from "./relevance.ts";

const MAX_GAPS = 200;
const MAX_CHOSEN = 20;
const MAX_UNJUDGED = 20;
/** Sorts after every time at which a gap has ended, and before the gaps that are open. */
const LAST_TIME = "9999";
const concurrency = 10;

export async function unseenCalendars(
  deps: Dependencies,
  question: Question,
  isPresent: boolean,
): Promise<Limits> {
  const { calendar, groups, needs } = question;
  const own = calendar ? unknownsOfOne(deps, await findCalendar(deps, calendar), question, isPresent) : [];
  if (calendar && (!needs.includes("members") || !deps.config.people)) return joinLimits(await own);
  const others = groups
    ? unknownsOfGroups(deps, groups, question, isPresent)
    : amongAll(deps, question, isPresent);
  return joinLimits(...(await Promise.all([own, others])));
}

export async function unknownsOfGroups(
  deps: Dependencies,
  addresses: Iterable<string>,
  question: Asked,
  isPresent = false,
): Promise<Unknown[]> {
  const ofGroup = async (address: string): Promise<Unknown[]> => {
    const group = await deps.store.calendars.get(groupId(address));
    if (!group) return [{ kind: "members_not_known", subject: groupId(address) }];
    return unknownsOfOne(deps, group, question, isPresent);
  };
  return (await pMap(addresses, ofGroup, { concurrency })).flat();
}

async function unknownsOfOne(
  deps: Dependencies,
  calendar: Calendar,
  question: Asked,
  isPresent: boolean,
): Promise<Unknown[]> {
  const { id } = calendar;
  const { since = 0, until } = question;
  const isAskedFor = id === question.calendar;
  const gaps = (await gapsIn(deps, calendar, { since, until: Number.POSITIVE_INFINITY })).filter((gap) =>
    isAskedFor
      ? reachesBack({ ...gap, foundAt: undefined }, question)
      : !hidesNothing(id, gap, deps.config) && reachesBack(gap, question),
  );
  return [
    ...gaps.flatMap((gap) => unknownsOfGapIn(id, gap, since, until, deps.now())),
    ...overdueAt(calendar, until, deps.config, deps.now()),
    ...(isUnjudged(calendar) ? notJudged(calendar, question, isPresent) : []),
  ];
}

/**
 * The time before a first listing counts only if the question names a time. A new calendar was not there before it was
 * found, and its first rules are all that it has had.
 */
function reachesBack({ foundAt = 0, since, until }: Gap, question: Asked): boolean {
  if (since > 0 || until === undefined) return true;
  return question.since !== undefined && question.since >= foundAt;
}

/**
 * If a job that had to list has failed, any change since the last listing may be missing. A calendar that has not been
 * read yet is told of by its gap instead.
 */
function notJudged(
  { checkedAt, gap, id, unfinished }: Calendar,
  { until }: Asked,
  isPresent: boolean,
): Unknown[] {
  const since =
    unfinished && Math.min(unfinished.since, (unfinished.requestedAt && checkedAt) || unfinished.since);
  const matters = isPresent ? unfinished || gap?.since !== 0 : since !== undefined && since <= until;
  return matters ? [{ kind: "not_judged", subject: id, since, detail: unfinished?.error }] : [];
}

/** Looks through the indexes of all calendars and groups, which in a healthy company hold next to nothing. */
async function amongAll(deps: Dependencies, question: Question, isPresent: boolean): Promise<Limits> {
  const { calendar, needs, since = 0, until } = question;
  const mayMatter = (id: string): boolean =>
    isGroup(id) ? needs.includes("members") && deps.config.people !== undefined : !calendar;
  const [gaps, flagged] = await Promise.all([
    gapsOfAll(deps, question, mayMatter),
    takePage(deps.store.calendars.flagged(MAX_UNJUDGED + 1), MAX_UNJUDGED, {
      keep: ({ gap, id, unfinished }) =>
        mayMatter(id) && (isPresent || unfinished !== undefined || gap?.since === 0),
    }),
  ]);
  // A calendar's first gap is stored only with its first job, so until then its record alone tells of it.
  const unread = flagged.items.flatMap(({ gap, id }) => (gap?.since === 0 ? unknownOfGap(id, gap) : []));
  const isLeftOut = (gap: CalendarGap): boolean => hidesCalendar(gap) && gap.until === undefined;
  const ofGaps = (list: CalendarGap[]): Unknown[] =>
    list.flatMap((gap) => unknownsOfGapIn(gap.calendarId, gap, since, until, deps.now()));
  const [unknowns, leftOut] = await Promise.all([
    bearingOn(deps, question, [
      ...ofGaps(gaps.items.filter((gap) => !isLeftOut(gap))),
      ...unread,
      ...flagged.items.flatMap((each) => notJudged(each, question, isPresent)),
    ]),
    // Someone has chosen not to watch these. They have no findings, and other answers name them.
    bearingOn(
      deps,
      question,
      needs.includes("findings") && isPresent && since === until ? [] : ofGaps(gaps.items.filter(isLeftOut)),
    ),
  ]);
  unknowns.push(...gaps.rest);
  if (flagged.next && flagged.items.length > 0) unknowns.push({ kind: "not_judged" });
  return { unknowns: withOneBaseline(unknowns), notes: leftOut.map(describeUnknown) };
}

/**
 * The gaps that touch the period, and the unknowns that stand for any further ones. Of the calendars that someone has
 * unwatched only a few are named, and they crowd out no other gap.
 */
async function gapsOfAll(
  { config, now, store }: Dependencies,
  question: Question,
  mayMatter: (id: string) => boolean,
): Promise<{ items: CalendarGap[]; rest: Unknown[] }> {
  const { since = 0, until } = question;
  const matters = (gap: CalendarGap): boolean =>
    mayMatter(gap.calendarId) &&
    unknownsOfGapIn(gap.calendarId, gap, since, until, now()).length > 0 &&
    !hidesNothing(gap.calendarId, gap, config) &&
    reachesBack(gap, question);
  const open: CalendarGap[] = [];
  const chosen: CalendarGap[] = [];
  for await (const gap of store.gaps.open(MAX_GAPS + 1)) {
    if (matters(gap)) (hidesCalendar(gap) ? chosen : open).push(gap);
    if (open.length > MAX_GAPS) break;
  }
  // Newest first, so that the latest first listing is among them.
  async function* endedGaps(): AsyncGenerator<CalendarGap> {
    for await (const gap of store.gaps.list("until", iso(since + 1), LAST_TIME, MAX_GAPS + 1))
      if (gap.since > 0 || question.since !== undefined) yield gap;
  }
  const ended = await takePage(endedGaps(), MAX_GAPS, { keep: matters });
  // If the search ends among the first listings of an onboarding, one unknown covers all that is older.
  const isOnboarding = ended.next?.since === 0 && !ended.next.foundAt;
  const rest: Unknown[] = [];
  if (isOnboarding) rest.push({ kind: "before_baseline", until: ended.next?.until });
  if (open.length > MAX_GAPS || (ended.next && !isOnboarding)) rest.push({ kind: "more" });
  return {
    items: [...open.slice(0, MAX_GAPS), ...ended.items, ...chosen.slice(0, MAX_CHOSEN)],
    rest,
  };
}

/** Every calendar has a time before its first listing. One unknown stands for those that have ended, and one for the rest. */
function withOneBaseline(unknowns: Unknown[]): Unknown[] {
  const {
    first = [],
    unread = [],
    others = [],
  } = Object.groupBy(joinLimits(unknowns).unknowns, ({ kind, until }) =>
    kind !== "before_baseline" ? "others" : until === undefined ? "unread" : "first",
  );
  const until = Math.max(...first.map((each) => each.until ?? 0));
  return [
    ...(unread.length > 1 ? [{ kind: "before_baseline" as const }] : unread),
    ...(first.length > 1 ? [{ kind: "before_baseline" as const, until }] : first),
    ...others,
  ];
}
