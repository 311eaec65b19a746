// What could change the answer to a question. Every answer gets its unknowns here, but for doubts about single items.

import { readingSchema } from "#core/attribution/audit-entry";
import { isFuture } from "#core/clock";
import { BLIP, mayBlind, stopsEverything } from "#core/health/problem";
import { countIn, countWatched } from "#core/queries/tally";
import { GRACE } from "#core/schedule/rechecks";
import { isLive, kindOf } from "#core/selectors/selector";
import { plural } from "#core/text";
import { iso, MINUTE } from "#core/time";
import { joinLimits, type Limits, NO_LIMITS, type Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { matchingNothing } from "../directory/places.ts";
import { allProblems, notedProblems } from "../health/report.ts";
import { takePage } from "../page.ts";
import { limitsOfCut } from "../unknowns/cut.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { hadReadAny } from "../unknowns/gaps.ts";
import { blindTimesIn } from "../unknowns/problems.ts";
import { readRebuild, unknownsOfRebuild } from "../unknowns/rebuild.ts";
import { isUnswept } from "../unknowns/sweep.ts";
import { changesAtEdges } from "./late-changes.ts";
import { withoutAdministrator } from "./no-administrator.ts";
import type { Question } from "./question.ts";
import { unseenCalendars } from "./unseen-calendars.ts";

/** Of the audit log's entries that wait to be matched, so many are looked at. */
const MAX_WAITING = 200;

/** Throws if retention has removed all of the time that was asked about. */
export async function limitsOf(deps: Dependencies, question: Question): Promise<Limits> {
  const { calendar, needs, rows, since } = question;
  const isPresent = question.until >= deps.now() - MINUTE;
  const isAboutPast = (since ?? 0) < deps.now() - MINUTE;
  const parts = await Promise.all([
    isAboutPast ? limitsOfCut(deps, question) : [],
    calendar ? [] : undiscovered(deps),
    problems(deps, question),
    isAboutPast ? pastOutages(deps, question) : [],
    unseenCalendars(deps, question, isPresent),
    needs.includes("members") ? withoutAdministrator(deps, question) : [],
    rows ? readRebuild(deps).then((rebuild) => unknownsOfRebuild(rebuild, rows)) : [],
    needs.includes("findings") ? unjudged(deps, question, isPresent) : [],
    needs.includes("dates") ? misdatedChanges(deps) : [],
    changesAtEdges(deps, question),
    isAboutPast ? selectedAsToday(question) : [],
    needs.includes("actors") ? unattributed(deps, question) : [],
    question.isEmpty && !calendar ? scopeOf(deps, question, isPresent) : [],
  ]);
  return joinLimits(...parts);
}

/** No history is kept of units and owners, and only findings are selected by the members of their time. */
function selectedAsToday({ selectedAt, selectors = [] }: Question): Unknown[] {
  return selectors
    .filter((selector) => isLive(selector) && !(selectedAt !== undefined && kindOf(selector) === "members"))
    .map((subject) => ({
      kind: "selector",
      subject,
      detail: `${subject} selects the calendars of today, which may not be those of that time.`,
    }));
}

async function undiscovered(deps: Dependencies): Promise<Unknown[]> {
  return (await isOnboarding(deps)) ? [{ kind: "not_discovered" }] : [];
}

async function problems(
  deps: Dependencies,
  { calendar, groups, needs, until }: Question,
): Promise<Unknown[]> {
  const isLateCheck = (part: string): boolean => part === "schedule" || part === "listings";
  // A calendar's own record tells whether it is overdue, but not whether a group of it is.
  const readsAllRecords = calendar && (groups || !needs.includes("members") || !deps.config.people);
  const matters = (part: string): boolean => {
    // Selectors bear on findings alone, which have unknowns of their own for them.
    if (!mayBlind(part) || part === "selectors") return false;
    // Without the directory, any address in a rule may be a group's.
    if (part === "groups" || (part === "people" && calendar)) return needs.includes("members");
    if (part === "attribution" && needs.includes("actors")) return true;
    if (calendar) return stopsEverything(part) || (isLateCheck(part) && !readsAllRecords);
    // Discovery relies on the audit log to find new calendars between its runs.
    return part !== "attribution" || deps.config.discovery !== undefined;
  };
  // A late check is noticed when it is overdue, which is a whole interval after the last one.
  const leadOf = (part: string): number => (isLateCheck(part) ? deps.config.schedule.recheck + GRACE : 0);
  return (await (readsAllRecords ? notedProblems(deps) : allProblems(deps)))
    .filter(({ part }) => matters(part))
    .map(({ part, since }) => ({ kind: "outage" as const, subject: part, since: since - leadOf(part) }))
    .filter(({ since }) => since <= until);
}

async function pastOutages(deps: Dependencies, question: Question): Promise<Unknown[]> {
  return (await Array.fromAsync(blindTimesIn(deps, question.since ?? 0, question.until)))
    .filter(
      ({ part, since, until }) => (stopsEverything(part) || part === "credentials") && until - since >= BLIP,
    )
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
  deps: Dependencies,
  { needs, selectors }: Question,
  isPresent: boolean,
): Promise<Limits> {
  const { config, store } = deps;
  const tally = await store.tallies.total();
  const count = countWatched(tally);
  if (count === 0) {
    const hasBegun = await hadReadAny(deps, deps.now());
    if (!hasBegun && (config.discovery || config.calendars.length > 0))
      return { unknowns: [{ kind: "before_baseline" }] };
    return isPresent || !hasBegun ? { unknowns: [{ kind: "nothing_watched" }] } : NO_LIMITS;
  }
  const unmatched = await matchingNothing(deps, selectors ?? []);
  if (unmatched.length > 0)
    return {
      unknowns: unmatched.map((subject) => ({
        kind: "selector",
        subject,
        detail: `${subject} matches no calendar that aclwatch has watched.`,
      })),
    };
  const calendars = selectors
    ? "the watched calendars that were selected"
    : `the ${plural(count - countIn(tally, "unreadable"), "watched calendar")}`;
  const members = needs.includes("members") && !config.people ? ", and not the members of groups" : "";
  return { unknowns: [], scope: `This covers ${calendars}${members}.` };
}
