import { STATES } from "#core/calendars/calendar";
import { SEVERITIES } from "#core/policy/severity";
import { DAYS_KEPT, dayOf, largest } from "#core/queries/tally";
import { stretchedPeriod } from "#core/schedule/daily-quota";
import { DAY, SECOND } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { limitsOfFindings } from "./findings.ts";

/** Totals across all calendars. */
export async function readOverview(deps: Dependencies) {
  const [tally, limits] = await Promise.all([
    deps.store.tallies.totalWithDomains(),
    limitsOfFindings(deps, { isEmpty: true }),
  ]);
  const now = deps.now();
  const { coverage, days, domains, findings } = tally;
  const period = stretchedPeriod(deps.config, tally);
  const groups = Object.entries(coverage).sort(([, a], [, b]) => b - a);
  const lastDays = Array.from({ length: DAYS_KEPT }, (_, index) =>
    dayOf(now - (DAYS_KEPT - 1 - index) * DAY),
  );
  // Changes dated after today, by a clock that ran fast, are counted as today's.
  const countOn = (day: string): number =>
    Object.entries(days).reduce(
      (sum, [dated, count]) => sum + ([dated, dayOf(now)].sort()[0] === day ? count : 0),
      0,
    );
  return {
    findings: SEVERITIES.toReversed().map((severity) => ({ severity, count: findings[severity] ?? 0 })),
    coverage: STATES.flatMap((state) =>
      groups.flatMap(([key, count]) =>
        key.startsWith(state) ? { state, reason: key.slice(state.length + 1) || null, count } : [],
      ),
    ),
    changes: lastDays.map((day) => ({ day, count: countOn(day) })),
    domains: largest(domains, 10).map(([domain, rules]) => ({ domain, rules })),
    limits,
    stretchedTo: period === undefined ? null : Math.ceil(period / SECOND),
  };
}
