import { reasonOf, type State, stateOf } from "../calendars/calendar.ts";
import type { Calendar } from "../calendars/record.ts";
import type { Rule } from "../calendars/rule.ts";
import type { Version } from "../history/version.ts";
import { domainOf, isOutsider } from "../identity/domain.ts";
import type { Circumstances } from "../policy/circumstances.ts";
import type { Exposure } from "../policy/finding.ts";
import { compareText } from "../text.ts";
import { DAY, iso } from "../time.ts";
import type { Counts, Tally } from "./tally-schema.ts";

export const DAYS_KEPT = 30;
/** These keep one calendar's tally within a stored item. With at most 6,000 rules, a domain that is left out has one. */
const DOMAINS_PER_CALENDAR = 3000;
const MAX_DOMAIN_LENGTH = 64;

function add(entries: Iterable<[string, number]>): Counts {
  const sums = new Map<string, number>();
  for (const [key, count] of entries) sums.set(key, (sums.get(key) ?? 0) + count);
  return Object.fromEntries(sums);
}

function countOf(keys: string[]): Counts {
  return add(keys.map((key) => [key, 1]));
}

/** The highest counts, highest first. */
export function largest(all: Counts, count: number): [string, number][] {
  return Object.entries(all)
    .sort(([one, a], [other, b]) => b - a || compareText(one, other))
    .slice(0, count);
}

export function dayOf(time: number): string {
  return iso(time).slice(0, 10);
}

/**
 * Adds a version's changes to a calendar's counts by day, and drops days that are too old. Returns undefined
 * for a baseline, which has no changes.
 */
export function withChangesOf(
  { changes, observedAt }: Pick<Version, "changes" | "observedAt">,
  days: Counts = {},
): Counts | undefined {
  if (changes.length === 0) return undefined;
  const at = Date.parse(observedAt);
  const today = dayOf(at);
  const tooOld = dayOf(at - DAYS_KEPT * DAY);
  const kept: Counts = {};
  for (const day in days) if (day > tooOld) kept[day] = days[day] ?? 0;
  kept[today] = (kept[today] ?? 0) + changes.length;
  return kept;
}

export function tallyOf(
  calendar: Calendar,
  rules: Rule[],
  exposures: Exposure[],
  circumstances: Circumstances,
): Tally {
  const { now } = circumstances;
  const outsiders = rules.flatMap(({ scope: { value } }) =>
    value && isOutsider(value, circumstances) ? value : [],
  );
  const domains = countOf(outsiders.map((value) => domainOf(value).slice(0, MAX_DOMAIN_LENGTH)));
  const tally = {
    coverage: countOf([`${stateOf(calendar, now)} ${reasonOf(calendar, now) ?? ""}`.trim()]),
    findings: countOf(exposures.flatMap(({ acceptance, severity }) => (acceptance ? [] : severity))),
    days: calendar.days ?? {},
    domains: Object.fromEntries(largest(domains, DOMAINS_PER_CALENDAR)),
  };
  return Object.fromEntries(Object.entries(tally).filter(([, part]) => Object.keys(part).length > 0));
}

export function countIn({ coverage = {} }: Tally, state: State): number {
  return Object.entries(coverage).reduce((sum, [key, count]) => sum + (key.startsWith(state) ? count : 0), 0);
}

export function countWatched(tally: Tally): number {
  return (
    Object.values(tally.coverage ?? {}).reduce((sum, count) => sum + count, 0) - countIn(tally, "stopped")
  );
}

export function sumTallies(tallies: Tally[]): Required<Tally> {
  const sum = (part: keyof Tally): Counts =>
    add(tallies.flatMap((tally) => Object.entries(tally[part] ?? {})));
  const days = Object.entries(sum("days")).sort().slice(-DAYS_KEPT);
  return {
    coverage: sum("coverage"),
    findings: sum("findings"),
    days: Object.fromEntries(days),
    domains: sum("domains"),
  };
}
