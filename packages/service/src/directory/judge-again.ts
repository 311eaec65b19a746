// When a group or an account changes, the calendars whose rules name it have their findings judged again.
import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import type { Grant, Scope } from "#core/calendars/rule";
import { judgingRequested } from "#core/calendars/transitions/checking";
import { STILL, spansOf } from "#core/queries/spans";
import { isWhole } from "#core/rebuild/rebuild";
import type { JobFor } from "#core/sync/job";
import type { Dependencies } from "../dependencies.ts";
import { readRebuild } from "../unknowns/rebuild.ts";

export interface Naming {
  calendar: Calendar;
  rules: Grant[];
}

async function* rulesFor(
  deps: Dependencies,
  scopes: Scope[],
  pageSize: number,
  since?: string,
): AsyncGenerator<Grant & { calendarId: string }> {
  const search = { pageSize, rebuilding: !isWhole(await readRebuild(deps), "grantees") };
  for await (const { calendarId, scope, turns } of deps.store.changes.timelines(scopes, search))
    for (const { role, until } of spansOf(turns.toReversed()))
      if (since ? until > since : until === STILL) yield { calendarId, scope, role };
}

/** The watched calendars that have a rule for one of `scopes`, each with those rules. With `since`, also the calendars and rules that were so at any time since then. */
export async function calendarsNaming(
  deps: Dependencies,
  scopes: Scope[],
  since?: string,
): Promise<Naming[]> {
  const rules = Map.groupBy(
    await Array.fromAsync(rulesFor(deps, scopes, 250, since)),
    ({ calendarId }) => calendarId,
  );
  const calendars = await deps.store.calendars.getMany([...rules.keys()]);
  const wasWatched = ({ gap, watched }: Calendar): boolean =>
    watched || (gap?.since ?? 0) > Date.parse(since ?? "");
  return calendars.flatMap((calendar) =>
    wasWatched(calendar) ? { calendar, rules: rules.get(calendar.id) ?? [] } : [],
  );
}

/** Whether there is any such calendar. */
export async function isNamed(deps: Dependencies, scopes: Scope[]): Promise<boolean> {
  for await (const { calendarId } of rulesFor(deps, scopes, 2))
    if ((await deps.store.calendars.get(calendarId))?.watched) return true;
  return false;
}

/** Google is not called. */
export async function judgeAgain(deps: Dependencies, scopes: Scope[], correlationId: string): Promise<void> {
  const queue = async ({ calendar }: Naming): Promise<void> => {
    // Until that job is through, answers must not take the calendar's findings for current.
    await deps.store.calendars.update(calendar, (current) => judgingRequested(current, deps.now()));
    await requestJudging(deps, calendar.id, correlationId);
  };
  await pMap(await calendarsNaming(deps, scopes), queue, { concurrency: 25 });
}

/** Has a worker judge the calendar, without calling Google. */
export function requestJudging(
  { queues }: Dependencies,
  calendarId: string,
  correlationId: string,
  { hurry }: Pick<JobFor<"judging">, "hurry"> = {},
): Promise<void> {
  return queues.sendSync({ trigger: "judging", calendarId, hurry, correlationId });
}
