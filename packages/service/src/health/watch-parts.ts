// How the tick learns that Google, discovery, attribution or the listings do not work.

import type { Gap } from "#core/calendars/gap";
import type { Calendar, Part } from "#core/calendars/record";
import { isGroup } from "#core/groups/group-id";
import { checkDueAt, GRACE } from "#core/schedule/rechecks";
import { iso } from "#core/time";
import { refusalToRead } from "#google/culprit";
import { asFailure, type GoogleError } from "#google/errors";
import type { Dependencies, TickDependencies } from "../dependencies.ts";
import { readersOtherThan } from "../directory/refusals.ts";
import { takePage } from "../page.ts";
import { openGaps } from "../unknowns/gaps.ts";
import { endProblem, noteProblem, readHealth } from "../unknowns/problems.ts";

/** Once any call has failed, each tick asks Google something simple. That tells an outage from a blip. */
export async function probeGoogle(deps: TickDependencies): Promise<void> {
  if (!(await readHealth(deps)).problems.some(({ part }) => part === "google")) return;
  // One user's calendar can fail by itself, so several are asked. A refusal is an answer too.
  const { items: readers } = await takePage(readersOtherThan(deps, ""), 3);
  const ask = (reader: string | undefined): Promise<GoogleError | undefined> =>
    refusalToRead(deps.google, "primary", { reader, signal: deps.signal, expectsRefusal: true }).then(
      () => undefined,
      asFailure,
    );
  const failures = await Promise.all((readers.length > 0 ? readers : [undefined]).map(ask));
  const failure = failures.includes(undefined) ? undefined : failures[0];
  await (failure ? noteProblem(deps, "google", { error: failure.message }) : endProblem(deps, "google"));
}

/** An unreadable calendar is not overdue: it has an alert of its own. */
export function isOverdue({ config, now }: Dependencies, calendar: Calendar): boolean {
  const { recheckAt, unfinished } = calendar;
  const due = unfinished?.error ? unfinished.since : (checkDueAt(calendar, config.schedule) ?? recheckAt);
  return calendar.watched && calendar.gap?.cause !== "unreadable" && now() > due + GRACE;
}

/** The calendar `id` if it is still overdue, or else any other that is on record as overdue. */
export async function findOverdue(deps: Dependencies, id: string): Promise<Calendar | undefined> {
  const known = await deps.store.calendars.get(id);
  if (known && isOverdue(deps, known)) return known;
  const gaps = await openGaps(deps, ({ cause }) => cause === "unchecked");
  const others = await deps.store.calendars.getMany(gaps.map(({ calendarId }) => calendarId));
  return others.find((calendar) => isOverdue(deps, calendar));
}

export function noteOverdue(
  deps: Dependencies,
  { id, checkedAt, listTrouble, unfinished }: Part<"checking" | "identity">,
): Promise<void> {
  const last = checkedAt === undefined ? "has never been checked" : `was last checked at ${iso(checkedAt)}`;
  const why = unfinished?.error ?? listTrouble?.message ?? "No worker has taken it up.";
  return noteProblem(deps, "listings", { error: `${id} ${last}. ${why}`, calendarId: id });
}

/** Whether Google still refuses the group `id`, or any other that is on record as refused. */
export async function isAnyGroupRefused(deps: Dependencies, id: string): Promise<boolean> {
  const isRefused = ({ cause, reason }: Gap): boolean =>
    cause === "unreadable" && reason !== "notFound" && reason !== "hidden";
  const { gap } = (await deps.store.calendars.get(id)) ?? {};
  if (gap && isRefused(gap)) return true;
  const gaps = await openGaps(deps, (each) => isGroup(each.calendarId) && isRefused(each));
  return gaps.length > 0;
}
