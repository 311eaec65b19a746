// Questions about the past, each answered with the reasons why the answer may not be the whole truth.
import { inThePast } from "#core/clock";
import { InputError } from "#core/errors";
import { type Principal, scopesReaching } from "#core/identity/principal";
import type { Dependencies } from "../dependencies.ts";
import { blindness } from "../health/report.ts";
import { blindSpots, blindSpotsOfSearch, misdatedChanges } from "../unknowns/caveats.ts";
import { keptPart } from "../unknowns/cut.ts";
import { type AccessFilter, searchAccess, widerForm } from "./access.ts";
import { caveatsOfEvents, unobservedChanges } from "./event-caveats.ts";
import { type EventSearch, readEvents } from "./read-events.ts";
import {
  type Stretches,
  type StretchSearch,
  stretchesOfCalendar,
  stretchesOfPrincipal,
} from "./stretches.ts";

type PeriodSearch = Pick<StretchSearch, "limit" | "from"> & {
  since: number | undefined;
  until: number | undefined;
};
export type AccessInPeriod = Stretches & { since: number; until: number };

export async function listEvents(deps: Dependencies, asked: EventSearch) {
  const search = { ...asked, until: inThePast(asked.until, deps.now()) };
  const { items, next, warnings } = await readEvents(deps, search);
  const caveats = search.from ? [] : await caveatsOfEvents(deps, search);
  return { warnings: [...caveats, ...warnings], items, next };
}

/** Without `at`, the access is that of now. */
export async function accessAtTime(deps: Dependencies, filter: AccessFilter) {
  const { from, principal } = filter;
  const now = deps.now();
  const time = filter.at ?? now;
  const at = inThePast(time, now);
  const [{ doubts, ...page }, blind, troubles, wider] = await Promise.all([
    searchAccess(deps, { ...filter, at }),
    from ? undefined : blindSpots(deps, time, time),
    from ? [] : blindness(deps, time),
    from ? [] : widerForm(deps, principal, at),
  ]);
  const warnings = [...page.warnings, ...wider, ...troubles, ...(blind?.warnings ?? []), ...doubts];
  return { ...page, at: time, warnings };
}

export async function accessInPeriod(
  deps: Dependencies,
  search: PeriodSearch & Pick<AccessFilter, "principal" | "via" | "shared">,
): Promise<AccessInPeriod> {
  const page = await inPeriod(deps, search, (range) => stretchesOfPrincipal(deps, { ...search, ...range }));
  const wider = search.from ? [] : await widerForm(deps, search.principal, undefined);
  return { ...page, warnings: [...wider, ...page.warnings] };
}

export function accessToCalendar(
  deps: Dependencies,
  search: PeriodSearch & { calendar: string; people?: boolean | undefined },
): Promise<AccessInPeriod> {
  const { calendar, people } = search;
  return inPeriod(deps, search, (range) => stretchesOfCalendar(deps, calendar, { ...range, people }));
}

async function inPeriod(
  deps: Dependencies,
  search: PeriodSearch & { calendar?: string; principal?: Principal },
  read: (range: StretchSearch) => Promise<Stretches>,
): Promise<AccessInPeriod> {
  const { calendar, from, limit } = search;
  const now = deps.now();
  const period = { since: Math.max(search.since ?? 0, 0), until: Math.min(search.until ?? now, now) };
  if (period.since > period.until) throw new InputError("since: is in the future");
  const { since, until } = await keptPart(deps, period);
  const page = await read({ since, until, limit, from });
  if (from) return { ...page, since, until };
  const principal = search.principal && scopesReaching(search.principal);
  const [gaps, troubles, misdated, unobserved] = await Promise.all([
    blindSpotsOfSearch(deps, { calendar }, since, until, () => true),
    blindness(deps, period, calendar),
    misdatedChanges(deps),
    unobservedChanges(deps, { calendar, principal, since, until }),
  ]);
  const warnings = [...page.warnings, ...unobserved, ...troubles, ...misdated, ...gaps.warnings];
  return { ...page, since, until, warnings };
}
