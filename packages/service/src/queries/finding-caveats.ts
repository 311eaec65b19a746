import type { Gap } from "#core/calendars/gap";
import { isWidespread } from "#core/calendars/outage";
import type { Dependencies } from "../dependencies.ts";
import { blindness } from "../health/report.ts";
import { blindSpotsOfSearch, nothingReadBy, unjudgedAt } from "../unknowns/caveats.ts";
import { readRebuild, rebuildWarnings } from "../unknowns/rebuild.ts";
import { isUnswept } from "../unknowns/sweep.ts";

const UNSWEPT = "The settings have not been applied to every calendar yet.";

export interface Caveats {
  warnings: string[];
  /** That there is no finding is no all-clear. */
  blind: boolean;
}

/** Why the findings of `at`, or of now, may not be all. Only a first page has any. `unresolved` tells of selectors that do not work. */
export async function caveatsOfFindings(
  deps: Dependencies,
  query: { calendar?: string | undefined; cursor?: string | undefined },
  unresolved: string[],
  at?: number,
): Promise<Caveats> {
  if (query.cursor) return { warnings: [], blind: false };
  const now = deps.now();
  const time = Math.min(at ?? now, now);
  const [gaps, problems, rebuild, unjudged, unread, unswept] = await Promise.all([
    blindSpotsOfSearch(deps, query, time, time, (gap) => gap.cause !== "stopped" || at !== undefined),
    blindness(deps, time, query.calendar),
    readRebuild(deps),
    at === undefined ? [] : unjudgedAt(deps, at, query.calendar),
    at === undefined ? [] : nothingReadBy(deps, at),
    time === now && isUnswept(deps),
  ]);
  const unbuilt = rebuildWarnings(rebuild, at === undefined ? "changes" : "timeline");
  const troubles = [
    ...problems,
    ...unresolved,
    ...unbuilt,
    ...unjudged,
    ...unread,
    ...(unswept ? [UNSWEPT] : []),
  ];
  const warnings = [...troubles, ...gaps.warnings];
  // `blind` makes `aclwatch findings --fail-on` fail. Of the gaps across calendars it counts only overdue checks
  // and refusals of our credentials or administrator. Users without Calendar are always unreadable: their gaps
  // must not fail every cron run, nor crowd an outage out of the few gaps returned. Hence a second search.
  const blinds = (gap: Gap): boolean =>
    query.calendar !== undefined || gap.cause === "unchecked" || isWidespread(gap, deps.config);
  const blind =
    troubles.length > 0 ||
    (warnings.length > 0 && (await blindSpotsOfSearch(deps, query, time, time, blinds)).gaps.length > 0);
  return { warnings, blind };
}
