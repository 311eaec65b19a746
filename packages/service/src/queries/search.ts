import pMap from "p-map";
import type { Finding, FindingState } from "#core/policy/finding";
import { type Selection, selects } from "#core/queries/filters";
import { iso } from "#core/time";
import type { FindingRow } from "#store/records/findings";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";

export interface Found<T> {
  items: T[];
  /** The position at which the next page starts, if there is one. */
  next: string | undefined;
}

export interface Warned {
  warnings: string[];
}

export interface Paging {
  limit: number;
  from: string | undefined;
}

export interface FindingFilter extends Paging, Selection {
  state: FindingState;
  at?: number | undefined;
}

/** With `at`, each finding has `until`: when it ceased to be in that state, or null if it still is. */
export async function searchFindings(
  { store }: Dependencies,
  filter: FindingFilter,
): Promise<Found<Finding & { until?: string | null }>> {
  const { at, calendar: calendarId, minSeverity = "info", limit, from, state } = filter;
  const time = at === undefined ? undefined : iso(at);
  const keep = ({ finding, from: begun }: FindingRow): boolean =>
    (!time || (begun || finding.since) <= time) &&
    selects(filter, { ...finding, calendarIds: [finding.calendarId] });
  const rows = store.findings.list({ at, state, calendarId, minSeverity, from, pageSize: limit + 1 });
  const { items, next } = await takePage(rows, limit, { keep });
  const viewOf = async (row: FindingRow): Promise<Finding & { until?: string | null }> =>
    time ? { ...row.finding, until: await store.findings.endOf(row) } : row.finding;
  return { items: await pMap(items, viewOf, { concurrency: 20 }), next: next?.listSort };
}

/** Adds its calendar's name to each item, because a shared calendar's id means nothing to a person. */
export async function withNames<T extends { calendarId: string }>(
  { store }: Dependencies,
  items: T[],
): Promise<(T & { calendarName: string | null })[]> {
  const calendars = await store.calendars.getMany(items.map(({ calendarId }) => calendarId));
  const names = new Map(calendars.map(({ id, name }) => [id, name]));
  return items.map((item) => ({ ...item, calendarName: names.get(item.calendarId) ?? null }));
}
