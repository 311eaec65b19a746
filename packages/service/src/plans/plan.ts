import { randomUUID } from "node:crypto";
import type { Calendar } from "#core/calendars/record";
import { granteeOf, type Rule } from "#core/calendars/rule";
import { ConflictError } from "#core/errors";
import { iso, SECOND } from "#core/time";
import type { Action, Step } from "#core/undo/action";
import { Guard, type Plan, planSteps } from "#core/undo/plan";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { pollWhile } from "../poll.ts";
import { findVersion } from "../queries/versions.ts";
import { actionsUnder, isOpen, obstacleTo, startActions } from "./start-action.ts";

/** How long a request waits for the worker. It must be shorter than the API function's timeout. */
const PATIENCE = 20 * SECOND;

/** `stepsTo` gives the steps from the calendar's current `rules` to those that it should have. */
export type Planner = (current: {
  calendar: Calendar;
  rules: Rule[];
  stepsTo(wanted: Rule[], transfer?: Step): Plan;
}) => Plan | Promise<Plan & { warnings: string[] }>;

/** For a goal that follows from the current rules alone. */
export function toward(wanted: (rules: Rule[]) => Rule[]): Planner {
  return ({ rules, stepsTo }) => stepsTo(wanted(rules));
}

export interface Request {
  kind: Exclude<Action["kind"], "revert">;
  summary: string;
  /** Who asks. */
  by: string;
  reason?: string | undefined;
  plan: Planner;
  /** The same for a wider goal, whose further steps are offered but not taken. */
  offered?: Planner | undefined;
  /** The version against which the user previewed the plan. The request fails if that is no longer the latest. */
  from?: number | undefined;
  apply: boolean;
  /** A request that repeats this writes nothing more, and gets the outcome of the first. */
  requestId?: string | undefined;
}

export interface Outcome extends Plan {
  /** The version that the plan was made against, and when Google last showed it. */
  version: number;
  checkedAt: number | undefined;
  actions: Action[];
  related: Step[];
  /** What Google still lacked of the goal after the writes. Undefined if it has not been listed since. */
  remaining: Step[] | undefined;
  /** Why nothing can be applied, if so. */
  obstacle: string | undefined;
  watched: boolean;
  warnings: string[];
}

/** Has the calendar listed, and plans against that. With `apply`, queues the steps and waits a while for their results. */
export async function planAction(deps: Dependencies, id: string, request: Request): Promise<Outcome> {
  const { apply, by, from, kind, reason, summary } = request;
  const deadline = deps.timeout(PATIENCE);
  const isListed =
    !(await isRepeated(deps, id, request)) && (await awaitListing(deps, id, deps.timeout(PATIENCE / 2)));
  const planned = await planNow(deps, id, request);
  // This is read after the rules, so that the first request's own writes are never taken for someone else's.
  const earlier = await earlierActions(deps, id, request);
  if (earlier.length > 0) return follow(deps, planned, earlier, request, deadline);

  if (from !== undefined && from !== planned.version)
    throw new ConflictError(`${id} has changed since that plan. Nothing was written; plan again.`);
  const unlisted = `Google could not be asked in time, so this is from the listing of ${id} at ${iso(planned.checkedAt ?? 0)}.`;
  if (!apply)
    return {
      ...planned,
      warnings: [...planned.warnings, ...(isListed || planned.obstacle ? [] : [unlisted])],
    };
  if (planned.obstacle) throw new ConflictError(planned.obstacle);
  if (planned.steps.length === 0) {
    if (isListed) return { ...planned, remaining: [] };
    throw new ConflictError(
      `The stored rules of ${id} need no change, but Google could not be asked in time. Try again.`,
    );
  }
  const key = keyOf(id, request) ?? randomUUID();
  const queued = await startActions(deps, key, planned.steps, () => ({
    calendarId: id,
    kind,
    summary,
    by,
    reason,
  }));
  return follow(deps, planned, queued, request, deadline);
}

function keyOf(id: string, { apply, by, requestId }: Request): string | undefined {
  return apply && requestId ? `${id} ${by} ${requestId}` : undefined;
}

async function earlierActions(deps: Dependencies, id: string, request: Request): Promise<Action[]> {
  const key = keyOf(id, request);
  return key ? actionsUnder(deps, key) : [];
}

export async function isRepeated(deps: Dependencies, id: string, request: Request): Promise<boolean> {
  return (await earlierActions(deps, id, request)).length > 0;
}

/** A push may have been dropped, so the stored rules are not enough. Returns false if no new listing came in time. */
async function awaitListing(deps: Dependencies, calendarId: string, deadline: AbortSignal): Promise<boolean> {
  const read = (): Promise<Calendar> => findCalendar(deps, calendarId);
  const known = await read();
  const requestedAt = deps.now();
  if (!known.watched) return false;
  await deps.queues.sendSync({ trigger: "plan", calendarId, requestedAt, correlationId: randomUUID() });
  const isListed = ({ checkedAt = 0 }: Calendar): boolean =>
    checkedAt !== known.checkedAt && checkedAt >= requestedAt;
  const isRefused = ({ gap, listTrouble, watched }: Calendar): boolean =>
    !watched || (gap?.cause === "unreadable" && listTrouble?.triedAt !== known.listTrouble?.triedAt);
  const isAwaited = (latest: Calendar): boolean =>
    (!isListed(latest) || latest.published < latest.version) && !isRefused(latest) && !deadline.aborted;
  return isListed(await pollWhile(deps, known, read, isAwaited));
}

async function planNow(
  deps: Dependencies,
  id: string,
  request: Request,
  written: Step[] = [],
): Promise<Outcome> {
  const calendar = await findCalendar(deps, id);
  const head = (await findVersion(deps, id, {})).version;
  // Google may store a new rule under another spelling than it was given.
  const respelled = new Map(
    written.flatMap(({ op, ruleId, scope }) => (op === "insert" ? [[ruleId, scope]] : [])),
  );
  const rules = head.rules.map((rule) => {
    const scope = respelled.get(rule.id);
    return scope ? { ...rule, id: granteeOf(scope), scope } : rule;
  });
  const current = {
    calendar,
    rules,
    stepsTo: (wanted: Rule[], transfer?: Step) =>
      planSteps(rules, wanted, new Guard(calendar, rules, deps), transfer),
  };
  const plan = await request.plan(current);
  const offered = await request.offered?.(current);
  const chosen = new Set(plan.steps.map(({ ruleId }) => ruleId));
  return {
    ...{ actions: [], remaining: undefined, warnings: [] },
    ...plan,
    related: offered?.steps.filter(({ ruleId }) => !chosen.has(ruleId)) ?? [],
    ...{
      version: head.version,
      checkedAt: calendar.checkedAt,
      watched: calendar.watched,
      obstacle: obstacleTo(calendar),
    },
  };
}

/** Waits for the actions, each of which ends with a listing, and then plans again to see what is left. */
async function follow(
  deps: Dependencies,
  planned: Outcome,
  queued: Action[],
  request: Request,
  deadline: AbortSignal,
): Promise<Outcome> {
  const read = (): Promise<Action[]> => deps.store.actions.getMany(queued.map((action) => action.id));
  const actions = await pollWhile(deps, queued, read, (latest) => latest.some(isOpen) && !deadline.aborted);
  const outcome = { ...planned, steps: actions.flatMap(({ steps }) => steps), actions };
  const [first] = actions;
  if (!first || actions.some(isOpen)) return outcome;
  const { checkedAt = 0, steps, ...after } = await planNow(deps, first.calendarId, request, outcome.steps);
  const isSeen = actions.every(({ finishedAt = 0 }) => checkedAt >= finishedAt);
  // A rule whose finding was accepted meanwhile is no longer in `remaining`, and only its warning says so.
  const warnings = [...new Set([...outcome.warnings, ...after.warnings])];
  return { ...outcome, checkedAt, warnings, remaining: isSeen ? steps : undefined };
}
