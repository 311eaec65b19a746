import { lastMadeBy } from "#core/attribution/audit-entry";
import type { Part } from "#core/calendars/record";
import { narrows } from "#core/calendars/role";
import { granteeOf } from "#core/calendars/rule";
import { isGroup } from "#core/groups/group-id";
import type { Change } from "#core/history/change";
import type { Version } from "#core/history/version";
import { isAtLeast, SERIOUS } from "#core/policy/severity";
import type { Row } from "#core/report/rows";
import { iso } from "#core/time";
import type { Dependencies } from "../../dependencies.ts";
import { claimsOf, withActors } from "../../directory/actors.ts";
import type { Period } from "../../unknowns/gaps.ts";

interface Reading {
  changes: Row[];
  /** The version in force at the period's end, and the one after it. */
  found?: Version | undefined;
  next?: Version | undefined;
}

/**
 * Reads a calendar's versions from the newest back to the period's start. In that order, each change comes after
 * the one that ended it.
 */
export async function seriousChanges(
  deps: Dependencies,
  { checkedAt = 0, id: calendarId }: Part<"checking" | "identity">,
  period: Period,
): Promise<Reading> {
  const since = iso(period.since);
  const until = iso(period.until);
  const later = new Map<string, { after: string | null; observedAt: string }[]>();
  const serious: Standing[] = [];
  const reading: Omit<Reading, "changes"> = {};
  let lastSeen = checkedAt;
  // A member has the same access whatever their role in the group.
  const ends = (role: string | null, after: string | null): boolean =>
    after === null || (!isGroup(calendarId) && narrows(role, after));

  for await (const each of deps.store.versions.list(calendarId, undefined, 2)) {
    const { changes, notBefore, observedAt, version } = each;
    lastSeen = Math.max(lastSeen, Date.parse(observedAt));
    if (observedAt > until) reading.next = each;
    else reading.found ??= each;
    if (observedAt < since) break;
    for (const change of changes) {
      const key = `${change.ruleId} ${granteeOf(change.scope)}`;
      const own = later.get(key) ?? [];
      if (
        (observedAt <= until || (notBefore ?? observedAt) <= until) &&
        isAtLeast(change.severity, SERIOUS)
      ) {
        const end = own.findLast(({ after }) => ends(change.after, after));
        const stood = { until: end?.observedAt ?? iso(lastSeen), ended: end !== undefined };
        serious.push({ ...change, calendarId, version, observedAt, stood });
      }
      own.push({ after: change.after, observedAt });
      later.set(key, own);
    }
  }
  const { inTime = [], seenLater = [] } = Object.groupBy(serious, ({ observedAt }) =>
    observedAt <= until ? "inTime" : "seenLater",
  );
  // The audit log may date within the period a change that was seen only after it.
  const claims = await claimsOf(deps, seenLater);
  const madeInTime = seenLater.filter((_, index) => (lastMadeBy(claims[index], period.until) ?? "") >= since);
  const changes = (await withActors(deps, [...madeInTime, ...inTime])).map(
    ({ version: _, ...change }): Row => ({ type: "change", ...change }),
  );
  return { ...reading, changes };
}

type Standing = Change & {
  calendarId: string;
  version: number;
  observedAt: string;
  stood: { until: string; ended: boolean };
};
