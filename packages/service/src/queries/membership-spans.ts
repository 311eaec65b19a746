// From when to when someone was in a group, directly or through other groups.

import { granteeOf, type Scope } from "#core/calendars/rule";
import { addressOf, groupId } from "#core/groups/group-id";
import type { DatedChange } from "#core/history/change";
import { ALWAYS, clipped, type Span, STILL, touches, uncovered } from "#core/queries/spans";
import { iso } from "#core/time";
import { asBaseline, changesOf } from "#store/records/changes";
import type { Dependencies } from "../dependencies.ts";
import { asGroup } from "../directory/nesting.ts";
import { historyCut } from "../unknowns/cut.ts";
import type { Period } from "../unknowns/gaps.ts";

/** `other` is the group of a member, or the member of a group. */
type Membership = Span & { other: Scope };

/** The groups that the member has been in directly. */
export async function groupsOf({ store }: Dependencies, member: Scope): Promise<Membership[]> {
  const changes = await Array.fromAsync(store.members.of(member));
  return membershipsIn(changes, ({ calendarId }) => asGroup(addressOf(calendarId)));
}

/** The direct members that the group has had. */
export async function membersOf(deps: Dependencies, address: string): Promise<Membership[]> {
  const { found, next } = await deps.store.versions.at(groupId(address), iso(await historyCut(deps)));
  const baseline = found ?? next;
  if (!baseline) return [];
  const later = (await Array.fromAsync(deps.store.members.changes(baseline.calendarId)))
    .filter(({ change }) => change.version > baseline.version)
    .reverse();
  const changes = [...changesOf(asBaseline(baseline)), ...later].map(({ change }) => change);
  return membershipsIn(changes, ({ scope }) => scope);
}

/** The times of each membership, from changes of members, oldest first. A member's role does not matter. */
function membershipsIn(changes: DatedChange[], otherOf: (change: DatedChange) => Scope): Membership[] {
  const byMembership = Map.groupBy(changes, ({ calendarId, ruleId }) => `${calendarId} ${ruleId}`);
  // If retention has removed the join, a change of role stands in for it.
  const joinsAndLeavings = [...byMembership.values()].map((own) =>
    own.filter(({ kind }, index) => index === 0 || kind !== "changed"),
  );
  return joinsAndLeavings.flatMap((own) =>
    own.flatMap((change, index) =>
      change.after
        ? { since: change.observedAt, until: own[index + 1]?.observedAt ?? STILL, other: otherOf(change) }
        : [],
    ),
  );
}

type Reached = Map<string, { scope: Scope; spans: (Span & { path: string[] })[] }>;

/**
 * Follows memberships from `starts`, up to their groups or down to their members, and returns when each was reached.
 * The nearest come first, so that each time has a shortest path. Times are only ever added, so cycles end.
 */
export async function followMemberships(
  starts: Scope[],
  period: Period,
  neighboursOf: (scope: Scope) => Promise<Membership[]>,
): Promise<Reached> {
  const reached: Reached = new Map();
  const known = new Map<string, Membership[]>();
  const queue = starts.map((scope) => ({ scope, span: ALWAYS, path: [] as string[] }));
  for (const { path, scope, span } of queue) {
    const neighbours = known.get(granteeOf(scope)) ?? (await neighboursOf(scope));
    known.set(granteeOf(scope), neighbours);
    for (const { other, ...membership } of neighbours) {
      const entry = reached.get(granteeOf(other)) ?? { scope: other, spans: [] };
      const fresh = clipped(membership, span)
        .flatMap((each) => uncovered(each, entry.spans))
        .filter((each) => touches(each, period));
      for (const each of fresh) {
        const step = { ...each, path: [...path, other.value ?? ""] };
        reached.set(granteeOf(other), entry);
        entry.spans.push(step);
        if (other.type === "group") queue.push({ scope: other, span: each, path: step.path });
      }
    }
  }
  return reached;
}
