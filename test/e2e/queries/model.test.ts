// Random histories go through the pipeline. Every query must then agree with a plain list of states.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { rolesOf } from "#test/factories";
import { startRig } from "#test/rig";
import { deleteDerived } from "#test/table";

const CALENDARS = ["a@example.com", "a@example.com.au", "b#1%@group.calendar.google.com"];
const RULES = [
  "default",
  "domain:example.com",
  "domain:rival.example",
  "user:eve@rival.example",
  "group:eve@rival.example",
  "user:bob@example.com",
  "user:kim@rival.example",
  "user:k.im@rival.example",
  "user:sub@eu.rival.example",
  "user:eve.example@gmail.com",
  "user:eveexample@googlemail.com",
];
const RIVALS = [...RULES.slice(2, 5), ...RULES.slice(6, 8)];
const GMAIL = RULES.slice(9);
const ACTORS = ["ann@example.com", "bob@example.com"];
const REACH = {
  "*@rival.example": [...RIVALS, "default"],
  "*@gmail.com": [...GMAIL, "default"],
  "E.veExample@gmail.com": [...GMAIL, "default"],
  "kim@rival.example": [RULES[6], "domain:rival.example", "default"],
  "Eve@rival.example": [
    "user:eve@rival.example",
    "group:eve@rival.example",
    "domain:rival.example",
    "default",
  ],
  "user:bob@example.com": ["user:bob@example.com", "domain:example.com", "default"],
  "domain:rival.example": ["domain:rival.example", "default"],
  "rival.example": [...RIVALS, "default"],
  public: ["default"],
};
const OWN = {
  "*@rival.example": RIVALS,
  "*@gmail.com": GMAIL,
  "E.veExample@gmail.com": GMAIL,
  "kim@rival.example": [RULES[6]],
  "Eve@rival.example": RULES.slice(3, 5),
  "user:bob@example.com": [RULES[5]],
  "domain:rival.example": [RULES[2]],
  "rival.example": RIVALS,
  public: ["default"],
};
const RANK = ["info", "low", "medium", "high", "critical"];

const calendar = fc.constantFrom(...CALENDARS);
const roles = fc.dictionary(
  fc.constantFrom(...RULES),
  fc.constantFrom(null, "freeBusyReader", "reader", "writer"),
  { maxKeys: 4 },
);
const step = fc.record({
  calendar,
  action: fc.oneof(
    { weight: 8, arbitrary: roles },
    { weight: 1, arbitrary: fc.constantFrom("unwatch", "refuse") },
  ),
  by: fc.constantFrom(...ACTORS),
  wait: fc.integer({ min: MINUTE, max: 3 * HOUR }),
});
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
/** A moment of the history, or a millisecond beside one. */
const time = fc.tuple(fc.nat(), fc.constantFrom(-1, 0, 1, 30_000));
const question = fc.record({
  calendar,
  first: time,
  second: time,
  limit: fc.constantFrom(1, 2, 3, 7, 1000),
  who: fc.constantFrom(...Object.keys(REACH)),
  via: maybe(fc.constantFrom("user", "group", "domain", "default")),
  filters: fc.subarray(["calendar", "principal", "kind", "minSeverity", "since", "until", "actor"], {
    maxLength: 4,
  }),
  actor: fc.constantFrom(...ACTORS),
  kind: fc.constantFrom("granted", "changed", "revoked"),
  minSeverity: fc.constantFrom(...RANK),
});

function differences(before, after) {
  const ids = [...new Set([...Object.keys(before), ...Object.keys(after)])]
    .sort()
    .filter((id) => before[id] !== after[id]);
  return ids.map((ruleId) => ({ ruleId, before: before[ruleId] ?? null, after: after[ruleId] ?? null }));
}
const kindOf = ({ before, after }) => (before ? (after ? "changed" : "revoked") : "granted");
const defined = (query) =>
  Object.fromEntries(Object.entries(query).filter(([, value]) => value !== undefined));

async function play(rig, steps) {
  const states = Object.fromEntries(CALENDARS.map((id) => [id, [rig.google.roles(id)]]));
  const blind = [];
  const actors = {};
  for (const { calendar, action, by, wait } of steps) {
    rig.advance(wait);
    if (typeof action === "object") {
      // The audit log is told only of real changes, and does not say whether an address is a user or a group.
      const made = Object.entries(action).filter(
        ([id, role]) => (rig.google.roles(calendar)[id] ?? null) !== role,
      );
      const unclear = made.some(([id]) => id.endsWith(":eve@rival.example"));
      await rig.change(calendar, Object.fromEntries(made), unclear ? undefined : by);
      if (made.length > 0 && !unclear) actors[`${calendar} ${states[calendar].length + 1}`] = by;
    } else {
      if (action === "unwatch") await rig.api.unwatch(calendar);
      else rig.google.refuse(calendar);
      await rig.change(calendar, {});
      rig.google.faults.clear();
      blind.push({
        calendar,
        at: rig.now() + MINUTE / 2,
        cause: action === "unwatch" ? "stopped" : "unreadable",
      });
      rig.advance(MINUTE);
      await rig.api.watch(calendar);
      await rig.tick();
    }
    const now = rig.google.roles(calendar);
    if (differences(states[calendar].at(-1), now).length > 0) states[calendar].push(now);
  }
  rig.advance(5 * MINUTE);
  await rig.tick();
  // The model takes only times and severities from the service. What changed is Google's word.
  const history = [];
  for (const calendarId of CALENDARS) {
    const versions = (await rig.api.versions(calendarId)).reverse();
    expect(versions).toHaveLength(states[calendarId].length);
    for (const [index, { version, observedAt, changes }] of versions.entries()) {
      const severityOf = (ruleId) => changes.find((change) => change.ruleId === ruleId)?.severity;
      const made = differences(states[calendarId][index - 1] ?? {}, states[calendarId][index]);
      const dated = made.map((change) => ({
        ...change,
        calendarId,
        version,
        observedAt,
        kind: kindOf(change),
        severity: severityOf(change.ruleId),
        actor: actors[`${calendarId} ${version}`] ? { email: actors[`${calendarId} ${version}`] } : null,
      }));
      history.push({ calendarId, version, observedAt, roles: states[calendarId][index], changes: dated });
    }
  }
  return { history, blind };
}

test.each([1, 2, 3])(
  "every query agrees with the model, before and after a rebuild, for seed %i",
  async (seed) => {
    const prepare = ({ workspace }) =>
      CALENDARS.map((id) => workspace.addUser(id, {}, { "domain:example.com": "reader" }));
    const rig = await startRig({
      config: { calendars: CALENDARS, alerts: [], attribution: {}, schedule: { recheck: "300d" } },
      prepare,
    });
    const { api } = rig;
    const { history, blind } = await play(rig, await fc.sample(step, { seed, numRuns: 40 }));
    const timeOf = ([index, offset]) => iso(Date.parse(history[index % history.length].observedAt) + offset);
    const inForce = (id, at) =>
      history.findLast(({ calendarId, observedAt }) => calendarId === id && observedAt <= at);

    const agrees = fc.asyncProperty(
      question,
      async ({ calendar, first, second, limit, who, via, filters, kind, minSeverity, actor }) => {
        const [since, until] = [timeOf(first), timeOf(second)].sort();
        const before = inForce(calendar, since);
        const after = inForce(calendar, until);
        const acl = await api.request("GET", `${pathOf(calendar)}/acl?at=${since}`);
        expect(acl.status === 404 ? undefined : [acl.body.version, rolesOf(acl.body.rules)]).toEqual(
          before && [before.version, before.roles],
        );
        if (before) {
          const pages = await api.pages(`${pathOf(calendar)}/diff`, {
            from: after.version,
            to: since,
            limit,
          });
          expect(pages.flatMap(({ changes }) => changes)).toMatchObject(
            differences(after.roles, before.roles),
          );
        }

        const all = { actor, calendar, principal: who, kind, minSeverity, since, until };
        const tests = {
          actor: (change) => change.actor?.email === actor,
          calendar: (change) => change.calendarId === calendar,
          principal: (change) => OWN[who].includes(change.ruleId),
          kind: (change) => change.kind === kind,
          minSeverity: (change) => RANK.indexOf(change.severity) >= RANK.indexOf(minSeverity),
          since: (change) => change.observedAt >= since,
          until: (change) => change.observedAt <= until,
        };
        const newestFirst = history
          .filter(({ version }) => version > 1)
          .sort((a, b) => b.observedAt.localeCompare(a.observedAt));
        const changes = newestFirst
          .flatMap(({ changes }) => changes)
          .filter((change) => filters.every((name) => tests[name](change)));
        const pages = await api.pages("/v1/changes", {
          ...Object.fromEntries(filters.map((name) => [name, all[name]])),
          limit,
        });
        expect(pages.flatMap(({ items }) => items)).toMatchObject(changes);
        expect(pages).toHaveLength(Math.max(1, Math.ceil(changes.length / limit)));

        const access = CALENDARS.flatMap((id) =>
          REACH[who].flatMap((ruleId) => {
            const role = inForce(id, until)?.roles[ruleId];
            const set = history.findLast(
              (state) =>
                state.calendarId === id &&
                state.observedAt <= until &&
                state.changes.some((change) => change.ruleId === ruleId),
            );
            return role && (!via || ruleId.startsWith(via))
              ? [`${id} ${role} ${ruleId.split(":")[0]} ${set.observedAt}`]
              : [];
          }),
        );
        const found = await api.list("/v1/access", defined({ principal: who, at: until, via, limit }));
        expect(
          found.map((item) => `${item.calendarId} ${item.role} ${item.via} ${item.since}`).sort(),
        ).toEqual(access.sort());
      },
    );
    await fc.assert(agrees, { seed, numRuns: 30, endOnFailure: true });
    expect(rig.calls.map(({ action }) => action)).not.toContain("scan");

    await deleteDerived(rig);
    expect(await api.list("/v1/changes")).toEqual([]);
    await api.request("POST", "/v1/rebuild");
    await rig.tick();
    await fc.assert(agrees, { seed: -seed, numRuns: 30, endOnFailure: true });

    for (const { calendar, at, cause } of blind) {
      expect((await api.acl(calendar, { at: iso(at) })).gap.cause).toBe(cause);
      expect((await api.get("/v1/access", { principal: "public", at: iso(at) })).unknowns).toContainEqual(
        expect.objectContaining({
          kind: cause === "stopped" ? "not_watched" : "unreadable",
          subject: calendar,
        }),
      );
    }
    for (const { calendarId, observedAt } of history)
      expect((await api.acl(calendarId, { at: observedAt })).gap).toBeNull();
  },
);
