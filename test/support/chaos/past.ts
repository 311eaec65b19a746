// What the timeline and the answers for a period must say, worked out from the versions.

import { isGroup } from "#core/groups/group-id";
import { iso } from "#core/time";
import { lines } from "./alert-invariants.ts";
import { invariant } from "./applied.ts";

const EVE = "user:eve@rival.example";

/** Guarantee 16. */
export async function checkPast({ rig: { api, now } }, versions) {
  const changes = versions.flatMap(({ calendarId, changes, version }) =>
    changes.map((change) => ({ ...change, calendarId, version })),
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
