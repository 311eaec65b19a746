// A made-up history, and the queries that are timed on it.
import pMap from "p-map";
import { expect } from "vitest";
import { actorInAclwatch } from "#core/attribution/actor";
import { normalizeRules } from "#core/calendars/rule";
import { newCalendar } from "#core/calendars/transitions/identity";
import { diffRules } from "#core/history/change";
import { nextVersion } from "#core/history/version";
import { judgeChange } from "#core/policy/judge-severity";
import { timelineOf, withChanges } from "#core/queries/timeline";
import { LAYOUT } from "#core/rebuild/rebuild";
import { DAY, iso } from "#core/time";
import { attributionIdOf } from "#service/directory/actors";
import { judgeCalendar } from "#service/findings/judge";
import { readRebuild } from "#service/unknowns/rebuild";
import { changeRows, changesOf } from "#store/records/changes";
import { timelineKeys } from "#store/records/timelines";
import { Items } from "#store/table/items";
import { pathOf } from "../api.ts";
import { rule } from "../factories.ts";
import { median, timed } from "./report.ts";

export const idOf = (index) => `c${index}@example.com`;
const DEEP = idOf(0);
const ACTOR = "ann@example.com";
const EVE = "eve@rival.example";
const START = Date.now() - 100 * DAY;

/** A calendar's five rules, `back` versions before its last. One changes in each version: Eve's, in every other calendar. */
export function rulesOf(index, back = 0) {
  const colleagues = [1, 2, 3].map((step) => `user:${idOf(index + step)}`);
  const changing = index % 2 ? `user:${idOf(index + 4)}` : `user:${EVE}`;
  return normalizeRules([
    rule(`user:${idOf(index)}`, "owner"),
    ...colleagues.map((id) => rule(id, "reader")),
    rule(changing, back % 2 ? "reader" : "writer"),
  ]);
}

/** Stores 100 days of history with its search rows, and judges each calendar's last version. The first has `deep` versions. */
export async function seedHistory(deps, table, { calendars, versions, deep = versions }) {
  const { config, now, store } = deps;
  const items = new Items(table);
  /** Gives what `changes.add` would for each version, but saves the changing rule's timeline twice, not each time. */
  const addRows = async ([baseline, ...later]) => {
    await Promise.all([baseline, later.at(-1)].map((version) => store.changes.add(version)));
    const earlier = later.slice(0, -1).flatMap(changesOf);
    const timeline = await items.get(timelineKeys(earlier[0].change).latest);
    const turns = earlier.flatMap(({ change }) => timelineOf("", change).turns);
    await items.writeMany([...earlier.flatMap(changeRows), withChanges(timeline, turns)]);
  };
  const attribute = async (version) => {
    const [{ ruleId }] = version.changes;
    const claims = {
      [ruleId]: { emails: [ACTOR], actor: actorInAclwatch(ACTOR, version.observedAt), named: true },
    };
    await store.attributions.create({ id: attributionIdOf({ ...version, ruleId }), claims, revision: 0 });
    await store.changes.addActors(version, () => [ACTOR]);
  };
  const fill = async (index) => {
    const calendarId = idOf(index);
    const count = index ? versions : deep;
    const history = [];
    let head: unknown;
    for (let number = 0; number < count; number++) {
      const at = Math.round(START + (number * 99 * DAY) / count + index);
      const rules = rulesOf(index, count - 1 - number);
      const changes = diffRules(head?.rules ?? rules, rules).map((difference) =>
        judgeChange(difference, { config, calendarId, now: at }),
      );
      const listing = { rules, startedAt: at, endedAt: at };
      head = nextVersion(head, { calendarId, listing, changes, trigger: "push", headSeenAt: at - 1 });
      history.push(head);
    }
    await Promise.all([
      ...history.map((version) => store.versions.commit(version)),
      addRows(history),
      ...(index % 10 ? [] : history.slice(1).map(attribute)),
    ]);
    const calendar = await store.calendars.create({
      ...newCalendar(calendarId),
      ...{ watched: true, gap: undefined, version: count, published: count, layout: LAYOUT },
      ...{ checkedAt: now(), recheckAt: now() + DAY, seenSince: START },
      // As after an upgrade, so that the earlier versions are not judged.
      findings: "",
    });
    await judgeCalendar(deps, calendar, head, "bench");
  };
  await pMap(Array(calendars).keys(), fill, { concurrency: 16 });
  await store.rebuilds.update(await readRebuild(deps), (rebuild) => ({ ...rebuild, finishedAt: now() }));
}

const at = iso(START + 50 * DAY);
const QUERIES = {
  "`/acl?at=`": [`${pathOf(DEEP)}/acl`, { at }],
  "`/versions`": [`${pathOf(DEEP)}/versions`, { limit: 20 }],
  "`/diff`": [`${pathOf(DEEP)}/diff`, { from: at }],
  "`/calendars`": ["/v1/calendars", { limit: 20 }],
  "`/changes?since=`": ["/v1/changes", { since: at, limit: 20 }],
  "`/changes?calendar=`": ["/v1/changes", { calendar: DEEP, limit: 20 }],
  "`/changes?principal=`": ["/v1/changes", { principal: EVE, limit: 20 }],
  "`/changes?principal=*@`": ["/v1/changes", { principal: "*@rival.example", limit: 20 }],
  "`/changes?actor=`": ["/v1/changes", { actor: ACTOR, limit: 20 }],
  "`/changes?minSeverity=`": ["/v1/changes", { minSeverity: "high", limit: 20 }],
  "`/access`": ["/v1/access", { principal: EVE, limit: 20 }],
  "`/access?at=`": ["/v1/access", { principal: EVE, at, limit: 20 }],
  "`/access?principal=*@`": ["/v1/access", { principal: "*@rival.example", limit: 20 }],
  "`/access?principal=*@&at=`": ["/v1/access", { principal: "*@rival.example", at, limit: 20 }],
  "`/findings`": ["/v1/findings", { limit: 20 }],
  "`/overview`": ["/v1/overview", {}],
};

export const QUERY_HEADINGS = ["Query", "ms at 1×", "at 10×", "Ratio", "Items read at 1×", "at 10×"];

/** Times each query on both sides in turns. A side has an `api`, and the `calls` that it makes to its table. */
export async function timeQueries(sides, queries = QUERIES) {
  const rows = [];
  for (const [name, [path, query]] of Object.entries(queries)) {
    const times = [[], []];
    const read = [];
    for (let round = 0; round < 25; round++)
      for (const [side, { api, calls }] of sides.entries()) {
        calls.length = 0;
        let answer: unknown;
        times[side].push(await timed(async () => (answer = await api.get(path, query))));
        // An empty page would be quick.
        if (query.limit) expect(answer.items, name).toHaveLength(query.limit);
        read[side] = calls.reduce((sum, { output }) => sum + (output?.items?.length ?? Number(!!output)), 0);
      }
    const [small, large] = times.map(median);
    rows.push([name, small, large, large / small, ...read]);
  }
  return rows;
}
