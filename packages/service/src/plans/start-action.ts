import type { Part } from "#core/calendars/record";
import { isFuture } from "#core/clock";
import { fingerprint } from "#core/digest";
import { NotFoundError } from "#core/errors";
import type { Change } from "#core/history/change";
import { MINUTE } from "#core/time";
import { type Action, MAX_STEPS, type Step } from "#core/undo/action";
import type { Dependencies } from "../dependencies.ts";
import { type Page, takePage } from "../page.ts";

/** An action that is still open after this long is queued again, in case the queue has lost its job. */
const REQUEUE_AFTER = 5 * MINUTE;

export function isOpen({ requeueAt }: Action): boolean {
  return requeueAt !== undefined;
}

/** Returns why no action may write to the calendar now, or undefined if one may. */
export function obstacleTo({ id, gap, watched }: Part<"checking" | "identity">): string | undefined {
  if (watched && (!gap || gap.cause === "unchecked")) return undefined;
  const state = !watched
    ? "is not being watched"
    : gap?.cause === "unreadable"
      ? "is unreadable"
      : "has not been read yet";
  return `${id} ${state}, so its present rules are unknown.`;
}

function actionId(key: string, firstStep: number): string {
  return `act_${fingerprint(key, firstStep)}`;
}

/** The actions that have been started with this `key`. */
export async function actionsUnder(deps: Dependencies, key: string, firstStep = 0): Promise<Action[]> {
  const action = await deps.store.actions.get(actionId(key, firstStep));
  return action ? [action, ...(await actionsUnder(deps, key, firstStep + MAX_STEPS))] : [];
}

/** Splits the steps into actions, and stores and queues those in order. The same `key` gives the same ids. */
export async function startActions(
  deps: Dependencies,
  key: string,
  all: Step[],
  describe: (steps: Step[]) => Pick<Action, "calendarId" | "kind" | "summary" | "by" | "reason" | "cause">,
): Promise<Action[]> {
  const actions: Action[] = [];
  for (let start = 0; start < all.length; start += MAX_STEPS) {
    const steps = all.slice(start, start + MAX_STEPS);
    const now = deps.now();
    const fresh = {
      id: actionId(key, start),
      steps,
      createdAt: now,
      postponed: 0,
      requeueAt: now + REQUEUE_AFTER,
      revision: 0,
    };
    const action = await deps.store.actions.create({ ...describe(steps), ...fresh });
    if (isOpen(action)) await queueAction(deps, action);
    actions.push(action);
  }
  return actions;
}

/** Queues the action in its calendar's message group of the sync queue, so that it runs in order with pushes. */
function queueAction({ queues }: Dependencies, { id, calendarId, createdAt }: Action): Promise<void> {
  return queues.sendSync({
    trigger: "action",
    calendarId,
    requestedAt: createdAt,
    correlationId: id,
    actionId: id,
  });
}

export async function requeueActions(
  deps: Dependencies,
  skip: (error: unknown) => void,
  dueBy = deps.now(),
): Promise<void> {
  const { items } = await takePage(deps.store.actions.due(dueBy, skip), 100);
  for (const action of items.sort((a, b) => a.createdAt - b.createdAt)) {
    await queueAction(deps, action);
    await deps.store.actions.update(action, (current) =>
      isOpen(current) ? { ...current, requeueAt: deps.now() + REQUEUE_AFTER } : current,
    );
  }
}

/** Sets `action` on the changes that our own writes made, whichever worker's listing sees them first. */
export async function markOurs(
  { config, now, store }: Dependencies,
  calendarId: string,
  changes: Change[],
  since: number,
): Promise<Change[]> {
  if (!config.undo.enabled || changes.length === 0) return changes;
  // Read the calendar again, because an action may have begun while the listing ran.
  const id = (await store.calendars.get(calendarId))?.lastAction;
  const action = id ? await store.actions.get(id) : undefined;
  if (!action || since > (action.finishedAt ?? since)) return changes;
  // Ignore a closed action whose end a fast clock dated in the future. Otherwise it would claim other people's
  // changes until that time has come.
  if (!isOpen(action) && isFuture(action.finishedAt, now())) return changes;
  const written = action.steps.filter(({ status }) => status === "started" || status === "done");
  return changes.map((change) =>
    written.some(({ ruleId, after }) => ruleId === change.ruleId && after === change.after)
      ? { ...change, action: action.id }
      : change,
  );
}

export async function findAction({ store }: Dependencies, id: string): Promise<Action> {
  const action = await store.actions.get(id);
  if (!action) throw new NotFoundError(`There is no action ${id}.`);
  return action;
}

export function listActions({ store }: Dependencies, limit: number, from?: string): Promise<Page<Action>> {
  return takePage(store.actions.list({ from, pageSize: limit + 1 }), limit);
}
