// What the timeline and the answers for a period must say, worked out from the versions.

import { AUDIT_SKEW } from "#core/attribution/audit-entry";
import { isGroup } from "#core/groups/group-id";
import { iso } from "#core/time";
import { pathOf } from "../api.ts";
import { lines } from "./alert-invariants.ts";
import { invariant } from "./applied.ts";
import { groupOfRule } from "./company.ts";

const EVE = "user:eve@rival.example";

/** Guarantee 16. */
export async function checkPast({ company, rig: { api, now } }, versions) {
  const changes = versions.flatMap(({ calendarId, changes, observedAt, version }) =>
    changes.map((change) => ({ ...change, calendarId, observedAt, version })),
  );
  const events = await api.list("/v1/events");
  const fields = ["calendarId", "version", "ruleId", "after"];
  invariant(
    "the timeline has each change of a rule or a member, once",
    changes.length,
    lines(
      events.filter(({ type }) => /^(rule|member)\./.test(type)),
      ...fields,
    ),
  ).toEqual(lines(changes, ...fields));

  const seenLate = events.filter(
    ({ actor, at, type }) =>
      /^(rule|member)\./.test(type) && actor && Date.parse(at) - Date.parse(actor.at) > AUDIT_SKEW,
  );
  for (const { actor, id } of seenLate.slice(0, 5)) {
    const then = await api.list("/v1/events", { since: actor.at, until: actor.at, type: "rule,member" });
    invariant(
      "a change that was seen late is found once at the time it was made",
      1,
      then.filter((event) => event.id === id),
    ).toHaveLength(1);
  }

  const rulesAt = (id, at) =>
    versions.findLast(({ calendarId, observedAt }) => calendarId === id && observedAt <= at)?.rules ?? [];
  const leadsTo = (id, group, at) =>
    rulesAt(id, at)
      .flatMap((rule) => groupOfRule(rule.id) ?? [])
      .some((named) => named === group || leadsTo(named, group, at));
  for (const id of company.calendars) {
    const joins = changes.filter(
      ({ calendarId, observedAt }) => isGroup(calendarId) && leadsTo(id, calendarId, observedAt),
    );
    invariant(
      "a calendar has the joins and leavings of the groups that led to it then",
      joins.length,
      lines(await api.list(`${pathOf(id)}/membership-changes`), "observedAt", "ruleId", "after"),
      id,
    ).toEqual(lines(joins, "observedAt", "ruleId", "after"));
  }

  const grants = versions.flatMap(({ calendarId, changes, observedAt, rules, version }) =>
    (version === 1 ? rules.map(({ id, role }) => ({ ruleId: id, after: role })) : changes).flatMap(
      ({ after, ruleId }) =>
        ruleId === EVE && after && !isGroup(calendarId) ? { calendarId, role: after, since: observedAt } : [],
    ),
  );
  const query = { principal: EVE.slice(5), since: "2027-03-01", until: iso(now()) };
  const stretches = (await api.list("/v1/access", query)).filter(({ ruleId }) => ruleId === EVE);
  invariant(
    "access in a period has each role that a version gave",
    grants.length,
    lines(stretches, "calendarId", "role", "since"),
  ).toEqual(lines(grants, "calendarId", "role", "since"));
}
