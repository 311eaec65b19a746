// What could change the answer to a question. Every answer gets its unknowns here, but for doubts about single items.

import { readingSchema } from "#core/attribution/audit-entry";
import { isFuture } from "#core/clock";
import { peopleEvery } from "#core/config/config";
import { BLIP, mayBlind, stopsEverything } from "#core/health/problem";
import type { DatedChange } from "#core/history/change";
import { countIn } from "#core/queries/tally";
import { GRACE } from "#core/schedule/rechecks";
import { plural } from "#core/text";
import { iso, MINUTE } from "#core/time";
import { timeInDoubt } from "#core/unknowns/of-history";
import { joinLimits, type Limits, NO_LIMITS, type Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { mayExpose } from "../groups/judge-members.ts";
import { allProblems, notedProblems } from "../health/report.ts";
import { takePage } from "../page.ts";
import { limitsOfCut } from "../unknowns/cut.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { blindTimesIn } from "../unknowns/problems.ts";
import { readRebuild, unknownsOfRebuild } from "../unknowns/rebuild.ts";
import { isUnswept } from "../unknowns/sweep.ts";
import type { Question } from "./question.ts";
import { bearingOn, unseenCalendars, withoutAdministrator } from "./unseen-calendars.ts";

/** Of the audit log's entries that wait to be matched, so many are looked at. */
const MAX_WAITING = 200;
const MAX_LATE = 50;

/** Throws if retention has removed all of the time that was asked about. */
export async function limitsOf(deps: Dependencies, question: Question): Promise<Limits> {
  const { calendar, needs, rows, since } = question;
  const isPresent = question.until >= deps.now() - MINUTE;
  const isAboutPast = (since ?? 0) < deps.now() - MINUTE;
  const parts = await Promise.all([
    isAboutPast ? limitsOfCut(deps, question) : [],
    isPresent && !calendar ? undiscovered(deps) : [],
    problems(deps, question),
    isAboutPast ? pastOutages(deps, question) : [],
    unseenCalendars(deps, question, isPresent),
    needs.includes("members") ? withoutAdministrator(deps, question) : [],
    rows ? readRebuild(deps).then((rebuild) => unknownsOfRebuild(rebuild, rows)) : [],
    needs.includes("findings") ? unjudged(deps, question, isPresent) : [],
    needs.includes("dates") ? misdatedChanges(deps) : [],
    needs.includes("promptness") ? seenLate(deps, question) : [],
    needs.includes("actors") ? unattributed(deps, question) : [],
    question.isEmpty && !calendar ? scopeOf(deps, question, isPresent) : [],
  ]);
  return joinLimits(...parts);
}

async function undiscovered(deps: Dependencies): Promise<Unknown[]> {
  return (await isOnboarding(deps)) ? [{ kind: "not_discovered" }] : [];
}

async function problems(deps: Dependencies, { calendar, needs, until }: Question): Promise<Unknown[]> {
  const matters = (part: string): boolean => {
    // Selectors bear on findings alone, and each group's own gap tells that it is refused.
    if (!mayBlind(part) || part === "selectors" || part === "groups") return false;
    if (part === "attribution" && needs.includes("actors")) return true;
    // A single calendar's own record tells whether it is refused or overdue.
    if (calendar) return stopsEverything(part);
    // Discovery relies on the audit log to find new calendars between its runs.
    return part !== "attribution" || deps.config.discovery !== undefined;
  };
  return (await (calendar ? notedProblems(deps) : allProblems(deps)))
    .filter(({ part, since }) => since <= until && matters(part))
    .map(({ part, since }) => ({ kind: "outage", subject: part, since }));
}

async function pastOutages(deps: Dependencies, question: Question): Promise<Unknown[]> {
  return (await Array.fromAsync(blindTimesIn(deps, question.since ?? 0, question.until)))
    .filter(({ part, since, until }) => stopsEverything(part) && until - since >= BLIP)
    .map(({ part, since, until }) => ({ kind: "outage", subject: part, since, until }));
}

/** Why the recorded findings may not be those that the rules, members and settings gave. */
async function unjudged(
  deps: Dependencies,
  { calendar, rows, since = 0 }: Question,
  isPresent: boolean,
): Promise<Unknown[]> {
  const { now, store } = deps;
  const unknowns: Unknown[] = isPresent && (await isUnswept(deps)) ? [{ kind: "settings_not_applied" }] : [];
  // Only past findings are read from the timeline's rows.
  if (rows !== "timeline") return unknowns;
  const { judgedSince = 0 } =
    (calendar ? await store.calendars.get(calendar) : await readRebuild(deps)) ?? {};
  if (since < judgedSince) unknowns.push({ kind: "before_findings", until: judgedSince });
  const [latest] = (await takePage(store.judgements.during(now(), Number.MAX_SAFE_INTEGER, 1), 1)).items;
  if (latest && isFuture(Date.parse(latest.at), now()))
    unknowns.push({ kind: "fast_clock", until: Date.parse(latest.at), detail: "Findings" });
  return unknowns;
}

/** A search that ends in the past leaves out what a fast clock has dated in the future, although it may belong there. */
async function misdatedChanges({ now, store }: Dependencies): Promise<Unknown[]> {
  const [latest] = (await takePage(store.changes.list({ since: iso(now()), pageSize: 1 }), 1)).items;
  const until = latest && Date.parse(latest.change.observedAt);
  return isFuture(until, now()) ? [{ kind: "fast_clock", until, detail: "Changes" }] : [];
}

/** The changes that were seen after `until`, and may have been made before it. Any that was seen later still lies in a gap. */
async function seenLate(deps: Dependencies, question: Question): Promise<Unknown[]> {
  const { config, now, store } = deps;
  const { calendar, needs, until } = question;
  const latest = iso(until + Math.max(config.schedule.recheck, peopleEvery(config)) + GRACE);
  const keep = ({ change }: { change: DatedChange }): boolean =>
    change.notBefore !== null &&
    change.notBefore < iso(until) &&
    (!needs.includes("findings") || change.policy !== null || !change.scope.value || mayExpose(change, deps));
  const ofRules = store.changes.list({
    calendarId: calendar,
    since: iso(until + 1),
    until: latest,
    pageSize: MAX_LATE,
  });
  async function* ofMembers(): AsyncGenerator<{ change: DatedChange }> {
    for await (const row of store.members.changes(undefined, `${latest}~`, MAX_LATE)) {
      if (row.change.observedAt <= iso(until)) return;
      yield row;
    }
  }
  const unknownsIn = async (rows: AsyncIterable<{ change: DatedChange }>): Promise<Unknown[]> => {
    const { items, next } = await takePage(rows, MAX_LATE, { keep });
    const doubts = items.flatMap(({ change }) =>
      timeInDoubt(
        change,
        `Version ${change.version} of ${change.calendarId} may already have been in force: it`,
        until,
        now(),
      ),
    );
    return next ? [...doubts, { kind: "more", detail: "changes" }] : doubts;
  };
  const [rules, members] = await Promise.all([
    unknownsIn(ofRules),
    needs.includes("members") && config.people ? unknownsIn(ofMembers()) : [],
  ]);
  return calendar
    ? [...rules, ...(await bearingOn(deps, question, members))]
    : bearingOn(deps, question, [...rules, ...members]);
}

/** An entry of the audit log names its actor only once it has been read, and then matched to a change. */
async function unattributed({ config, store }: Dependencies, question: Question): Promise<Limits> {
  if (!config.attribution) return { unknowns: [{ kind: "actors_not_known", detail: "off" }] };
  const { count, readUpTo = 0 } = (await store.progress.get("audit", readingSchema)) ?? {};
  if (!count) return { unknowns: [{ kind: "actors_not_known" }] };
  const [waiting, later] = await Promise.all([
    takePage(store.entries.due(Number.MAX_SAFE_INTEGER), MAX_WAITING),
    takePage(store.changes.list({ calendarId: question.calendar, since: iso(readUpTo), pageSize: 1 }), 1),
  ]);
  const unmatched = waiting.items.map(({ at }) => Date.parse(at));
  const since = Math.min(...unmatched, ...(later.items.length > 0 ? [readUpTo] : []));
  const ours = config.undo.enabled ? " What they had aclwatch change is listed as made by `aclwatch`." : "";
  const late = `It can be hours late, so the latest changes may have no actor yet.${ours}`;
  return since <= question.until
    ? { unknowns: [{ kind: "actors_not_known", since }], notes: ours ? [ours.trim()] : [] }
    : { unknowns: [], notes: [`Google's audit log has been read up to ${iso(readUpTo)}. ${late}`] };
}

/** What the user has chosen to leave out is no unknown, but an empty answer says so. */
async function scopeOf(
  { config, store }: Dependencies,
  { needs, selectors }: Question,
  isPresent: boolean,
): Promise<Limits> {
  const tally = await store.tallies.total();
  const count =
    Object.values(tally.coverage).reduce((sum, each) => sum + each, 0) - countIn(tally, "stopped");
  if (count === 0) return isPresent ? { unknowns: [{ kind: "nothing_watched" }] } : NO_LIMITS;
  const calendars = selectors
    ? "the watched calendars that were selected"
    : `the ${plural(count, "watched calendar")}`;
  const members = needs.includes("members") && !config.people ? ", and not the members of groups" : "";
  return { unknowns: [], scope: `This covers ${calendars}${members}.` };
}
