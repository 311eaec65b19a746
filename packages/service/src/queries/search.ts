// Searches for changes and findings across calendars.

import pMap from "p-map";
import type { Actor } from "#core/attribution/actor";
import { actorOf } from "#core/attribution/audit-entry";
import type { DatedChange, Kind } from "#core/history/change";
import { domainOf, matchesDomain } from "#core/identity/domain";
import { isSamePerson } from "#core/identity/person";
import { isPrincipal, isWide, type Principal } from "#core/identity/principal";
import type { Finding, FindingState } from "#core/policy/finding";
import { isAtLeast, type Severity } from "#core/policy/severity";
import { isWhole } from "#core/rebuild/rebuild";
import { iso } from "#core/time";
import type { FindingRow } from "#store/records/findings";
import { withActors } from "../attribution/look-up-actors.ts";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import { addressesOf, withAliases } from "../people/spellings.ts";
import { readRebuild, rebuildWarnings } from "../rebuild/state.ts";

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

export interface ChangeFilter extends Paging {
  since?: number | undefined;
  until?: number | undefined;
  calendar?: string | undefined;
  principal?: Principal | undefined;
  actor?: string | undefined;
  kind?: Kind | undefined;
  minSeverity?: Severity | undefined;
}

type Attributed = DatedChange & { actor: Actor | null };

export async function searchChanges(
  deps: Dependencies,
  filter: ChangeFilter,
): Promise<Found<Attributed> & Warned> {
  const { actor, calendar, limit, from } = filter;
  const principal = filter.principal && (await withAliases(deps, filter.principal, filter.until));
  const actors = actor === undefined ? undefined : await addressesOf(deps, actor, filter.until);
  const [since, until] = [filter.since, filter.until].map((time) =>
    time === undefined ? undefined : iso(time),
  );
  const rebuild = await readRebuild(deps);
  const range = { since, until, from, actors, calendarId: calendar, scopes: principal, pageSize: limit + 1 };
  const rows = deps.store.changes.list({ ...range, rebuilding: !isWhole(rebuild, "grantees") });
  const { items, next } = await takePage(rows, limit, {
    keep: ({ change }) => passes({ ...filter, principal }, change),
  });
  const changes = await withActors(
    deps,
    items.map(({ change }) => change),
  );
  // A change stays filed under someone when a later entry of the audit log puts their name in doubt.
  const isDoubtful = (change: Attributed): boolean =>
    actors !== undefined && !actors.some((own) => isSamePerson(own, change.actor?.email));
  const warnings = [
    ...(from
      ? []
      : rebuildWarnings(
          rebuild,
          actor !== undefined || (!calendar && isWide(principal ?? [])) ? "grantees" : "changes",
        )),
    ...changes
      .filter(isDoubtful)
      .map(
        ({ calendarId, ruleId, version }) =>
          `${actor} or someone else changed ${ruleId} in version ${version} of ${calendarId}. It is not listed.`,
      ),
  ];
  return { items: changes.filter((change) => !isDoubtful(change)), next: next?.position, warnings };
}

/** Searches the changes that Google's audit log reports but that no listing saw. */
export async function searchUnobserved(
  { store }: Dependencies,
  filter: ChangeFilter,
): Promise<Found<Attributed> & Warned> {
  const { actor, since = 0, until, limit } = filter;
  const from = filter.from ?? (until === undefined ? undefined : iso(until + 1));
  const entries = store.entries.list({ from, to: iso(since), pageSize: limit + 1 });
  const { items, next } = await takePage(entries, limit, {
    keep: ({ email, unobserved }) =>
      unobserved !== undefined && passes(filter, unobserved) && (!actor || isSamePerson(actor, email)),
  });
  const changes = items.flatMap((entry) =>
    entry.unobserved ? { ...entry.unobserved, actor: actorOf(entry) ?? null } : [],
  );
  return { items: changes, next: next && store.entries.positionOf(next), warnings: [] };
}

function passes(
  { calendar, principal, kind, minSeverity = "info" }: ChangeFilter,
  change: DatedChange,
): boolean {
  if ((calendar && change.calendarId !== calendar) || (kind && change.kind !== kind)) return false;
  return (!principal || isPrincipal(principal, change.scope)) && isAtLeast(change.severity, minSeverity);
}

export interface FindingFilter extends Paging {
  state: FindingState;
  at?: number | undefined;
  domain?: string | undefined;
  calendar?: string | undefined;
  minSeverity?: Severity | undefined;
}

/** With `at`, each finding has `until`: when it ceased to be in that state, or null if it still is. */
export async function searchFindings(
  { store }: Dependencies,
  filter: FindingFilter,
): Promise<Found<Finding & { until?: string | null }>> {
  const { at, calendar: calendarId, domain, minSeverity = "info", limit, from, state } = filter;
  const time = at === undefined ? undefined : iso(at);
  const keep = ({ finding, from: begun }: FindingRow): boolean =>
    (!time || (begun || finding.since) <= time) &&
    (!calendarId || finding.calendarId === calendarId) &&
    (!domain || matchesDomain(domain, domainOf(finding.scope.value ?? "")));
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
