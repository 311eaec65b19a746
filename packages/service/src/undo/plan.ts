import { randomUUID } from "node:crypto";
import type { Calendar } from "#core/calendars/record";
import type { Rule } from "#core/calendars/rule";
import { ConflictError } from "#core/errors";
import { SECOND } from "#core/time";
import type { Action } from "#core/undo/action";
import { Guard, type Plan, planSteps } from "#core/undo/plan";
import type { Dependencies } from "../dependencies.ts";
import { findVersion } from "../history/versions.ts";
import { pollWhile } from "../poll.ts";
import { findCalendar } from "../records/calendars.ts";
import { isOpen, obstacleTo, startActions } from "./start-action.ts";

/** How long a request waits for the worker. It must be shorter than the API function's timeout. */
const PATIENCE = 20 * SECOND;

export interface Request {
  kind: Exclude<Action["kind"], "revert">;
  summary: string;
  /** Who asks. */
  by: string;
  /** Given the calendar's current rules, returns the rules that it should have. */
  wanted(rules: Rule[]): Rule[];
  /** The version against which the user previewed the plan. The request fails if that is no longer the latest. */
  from?: number | undefined;
  apply: boolean;
}

export interface Outcome extends Plan {
  /** The version that the plan was made against. */
  version: number;
  actions: Action[];
}

/** Plans against the latest version. With `apply`, queues the steps and waits a while for their results. */
export async function planAction(deps: Dependencies, id: string, request: Request): Promise<Outcome> {
  const deadline = Date.now() + PATIENCE;
  const calendar = await findCalendar(deps, id);
  const outcome = await planOnce(deps, calendar, request, deadline);
  if (!request.apply || outcome.steps.length + outcome.protected.length > 0) return outcome;
  // The plan is empty, but a dropped push may have left our copy stale. Get a new listing and plan again.
  return planOnce(deps, await awaitListing(deps, calendar, deadline), request, deadline);
}

async function awaitListing(deps: Dependencies, known: Calendar, deadline: number): Promise<Calendar> {
  const { id: calendarId, checkedAt } = known;
  const job = { calendarId, requestedAt: deps.now(), correlationId: randomUUID() };
  await deps.queues.sendSync({ ...job, trigger: "push" });
  const isStale = (calendar: Calendar): boolean => calendar.checkedAt === checkedAt && !obstacleTo(calendar);
  const read = (): Promise<Calendar> => findCalendar(deps, calendarId);
  const calendar = await pollWhile(known, read, (latest) => isStale(latest) && Date.now() < deadline);
  if (!isStale(calendar)) return calendar;
  throw new ConflictError(
    `The stored rules of ${calendarId} need no change, but Google could not be asked in time. Try again.`,
  );
}

async function planOnce(
  deps: Dependencies,
  calendar: Calendar,
  { kind, summary, by, wanted, from, apply }: Request,
  deadline: number,
): Promise<Outcome> {
  const { id } = calendar;
  const { rules, version } = (await findVersion(deps, id, {})).version;
  if (from !== undefined && from !== version)
    throw new ConflictError(`${id} has changed since that plan. Nothing was written; plan again.`);
  const plan = planSteps(rules, wanted(rules), new Guard(calendar, rules, deps));
  if (!apply) return { ...plan, version, actions: [] };
  const obstacle = obstacleTo(calendar);
  if (obstacle) throw new ConflictError(obstacle);

  const queued = await startActions(deps, randomUUID(), plan.steps, () => ({
    calendarId: id,
    kind,
    summary,
    by,
  }));
  const read = (): Promise<Action[]> => deps.store.actions.getMany(queued.map((action) => action.id));
  const actions = await pollWhile(queued, read, (latest) => latest.some(isOpen) && Date.now() < deadline);
  return { ...plan, steps: actions.flatMap(({ steps }) => steps), version, actions };
}
