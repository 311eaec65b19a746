import pMap from "p-map";
import { isOutsider } from "#core/identity/domain";
import type { Finding, FindingState } from "#core/policy/finding";
import { type Selection, selects } from "#core/queries/filters";
import { ownerOf } from "#core/selectors/selector";
import { iso } from "#core/time";
import type { FindingRow } from "#store/records/findings";
import type { Dependencies } from "../dependencies.ts";
import { colleaguesAmong } from "../directory/accounts.ts";
import { withSelected } from "../directory/places.ts";
import { takePage } from "../page.ts";
import { type MatchedRow, type MemberSearch, withMembers } from "./finding-members.ts";

export interface Found<T> {
  items: T[];
  /** The position at which the next page starts, if there is one. */
  next: string | undefined;
}

export interface Paging {
  limit: number;
  from: string | undefined;
}

export interface FindingFilter extends MemberSearch, Paging, Selection {
  state: FindingState;
}

type Listed = Finding & {
  calendarName: string | null;
  owner: string | null;
  unit: string | null;
  outsider: boolean;
  until?: string | null;
  members?: string[] | undefined;
};

/** With `at`, each finding has `until`: when it ceased to be in that state, or null if it still is. */
export async function searchFindings(deps: Dependencies, filter: FindingFilter): Promise<Found<Listed>> {
  const { store } = deps;
  const { at, calendar: calendarId, minSeverity = "info", limit, from, state } = filter;
  const time = at === undefined ? undefined : iso(at);
  const keep = ({ finding, from: begun }: FindingRow): boolean =>
    (!time || (begun || finding.since) <= time) &&
    selects(
      { ...filter, principal: undefined, domain: undefined },
      { ...finding, calendarIds: [finding.calendarId] },
    );
  const rows = store.findings.list({ at, state, calendarId, minSeverity, from, pageSize: limit + 1 });
  const marked = withSelected(deps, filter.selectors, rows, ({ finding }) => [finding.calendarId], at);
  const matched = withMembers(deps, filter, marked, (row) => row.isSelected && keep(row));
  const { items, next } = await takePage(matched, limit, { keep: ({ isKept }) => isKept });
  const calendars = await store.calendars.getMany(items.map(({ finding }) => finding.calendarId));
  const known = new Map(calendars.map((calendar) => [calendar.id, calendar]));
  const owners = deps.config.people ? calendars.flatMap((calendar) => ownerOf(calendar) ?? []) : [];
  const units = new Map((await store.accounts.getMany(owners)).map(({ id, unit }) => [id, unit]));
  const colleagues = await colleaguesAmong(
    deps,
    items.map(({ finding }) => finding.scope),
  );
  const viewpoint = { config: deps.config, self: deps.self, colleagues };
  const viewOf = async (row: MatchedRow): Promise<Listed[]> => {
    const { dataOwner, judging, name = null } = known.get(row.finding.calendarId) ?? {};
    const owner = ownerOf({ id: row.finding.calendarId, dataOwner }) ?? null;
    // While a judgement is being published, the finding's earlier row may still stand, on any page of either list.
    const isEarly = !row.until && row.judgement > (judging?.published ?? 0);
    const standing = isEarly ? await store.findings.standingRow(row.finding) : undefined;
    if (standing && standing.judgement < row.judgement) return [];
    const { value } = row.finding.scope;
    return [
      {
        ...row.finding,
        calendarName: name,
        owner,
        unit: units.get(owner ?? "") ?? null,
        outsider:
          value === undefined || isOutsider(value, { ...viewpoint, calendarId: row.finding.calendarId }),
        members: row.members,
        ...(time && { until: await store.findings.endOf(row) }),
      },
    ];
  };
  return { items: (await pMap(items, viewOf, { concurrency: 20 })).flat(), next: next?.listSort };
}

/** Returns a function that gives each of these calendars' names, because a shared calendar's id means nothing to a person. */
export async function namesOf(
  { store }: Dependencies,
  ids: string[],
): Promise<(id: string) => string | null> {
  const names = new Map((await store.calendars.getMany(ids)).map(({ id, name }) => [id, name]));
  return (id) => names.get(id) ?? null;
}

export async function withNames<T extends { calendarId: string }>(
  deps: Dependencies,
  items: T[],
): Promise<(T & { calendarName: string | null })[]> {
  const nameOf = await namesOf(
    deps,
    items.map(({ calendarId }) => calendarId),
  );
  return items.map((item) => ({ ...item, calendarName: nameOf(item.calendarId) }));
}
