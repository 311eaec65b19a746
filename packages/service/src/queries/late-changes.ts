// A change is dated when it was seen. Near the edge of a period, it may really belong on the other side.

import { peopleEvery } from "#core/config/config";
import type { DatedChange } from "#core/history/change";
import { GRACE } from "#core/schedule/rechecks";
import { iso } from "#core/time";
import { timeInDoubt } from "#core/unknowns/of-history";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import type { Edges, Question } from "./question.ts";
import { bearingOn } from "./relevance.ts";

const MAX_NAMED = 50;

type Rows = AsyncIterable<{ change: DatedChange }>;

export async function changesAtEdges(deps: Dependencies, question: Question): Promise<Unknown[]> {
  const { edges } = question;
  if (!edges) return [];
  const times = edges.times.filter((time) => time !== undefined);
  return (await Promise.all(times.map((time) => seenAfter(deps, question, edges, time)))).flat();
}

/** A change that was seen more than a recheck later came after a gap, which is an unknown of its own. */
async function seenAfter(
  deps: Dependencies,
  question: Question,
  edges: Edges,
  time: number,
): Promise<Unknown[]> {
  const { config, now, store } = deps;
  const { calendar } = question;
  const latest = iso(time + Math.max(config.schedule.recheck, peopleEvery(config)) + GRACE);
  const doubtsOf = (change: DatedChange): Unknown[] => {
    const what = `Version ${change.version} of ${change.calendarId} may already have been in force: it`;
    return (edges.concerns?.(change) ?? true) ? timeInDoubt(change, what, time, now()) : [];
  };
  const unknownsIn = async (rows: Rows): Promise<Unknown[]> => {
    const { items, next } = await takePage(rows, MAX_NAMED, {
      keep: ({ change }) => doubtsOf(change).length > 0,
    });
    const doubts = items.flatMap(({ change }) => doubtsOf(change));
    return next ? [...doubts, { kind: "more", detail: "changes" }] : doubts;
  };
  async function* ofMembers(): Rows {
    for await (const row of store.members.changes(undefined, `${latest}~`, MAX_NAMED)) {
      if (row.change.observedAt <= iso(time)) return;
      yield row;
    }
  }
  const scopes = edges.rules === "all" ? undefined : edges.rules;
  const range = { calendarId: calendar, scopes, since: iso(time + 1), until: latest, pageSize: MAX_NAMED };
  const [rules, members] = await Promise.all([
    scopes?.length === 0 ? [] : unknownsIn(store.changes.list(range)),
    edges.members && config.people ? unknownsIn(ofMembers()) : [],
  ]);
  const at = { ...question, until: time };
  return calendar
    ? [...rules, ...(await bearingOn(deps, at, members))]
    : bearingOn(deps, at, [...rules, ...members]);
}
