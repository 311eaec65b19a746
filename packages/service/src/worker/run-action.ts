import type { Calendar } from "#core/calendars/record";
import { actionBegun } from "#core/calendars/transitions/checking";
import { readerOf } from "#core/config/config";
import type { JobFor } from "#core/sync/job";
import { requestOf } from "#core/sync/request";
import { HOUR } from "#core/time";
import type { Action, Step } from "#core/undo/action";
import { Guard } from "#core/undo/plan";
import { asFailure, GoogleError } from "#google/errors";
import { type LiveRule, readRule, writeRule } from "#google/rule-writer";
import { findCalendar } from "../calendars.ts";
import type { GoogleDependencies } from "../dependencies.ts";
import { announceRevert } from "../plans/auto-revert.ts";
import { doubtAboutRevert } from "../plans/doubts.ts";
import { isOpen, obstacleTo } from "../plans/start-action.ts";
import { syncCalendar } from "../sync/sync.ts";
import { awaitQuota } from "./pace.ts";
import { takeTransfer } from "./transfer.ts";

/** An action older than this writes nothing more: whoever asked for it no longer expects the write. */
const EXPIRES_AFTER = 3 * HOUR;
const MAX_POSTPONED = 2;
/** A read and a write, and the listing for the push that the write causes. */
const CALLS_PER_STEP = 3;

type Ending = Pick<Step, "status" | "detail"> & { ruleId?: string };

/**
 * Carries out an action: lists the calendar, writes the steps to Google, and lists again, so that the result is
 * a version of its own. Safe to repeat from any point.
 */
export async function runAction(deps: GoogleDependencies, job: JobFor<"action">): Promise<void> {
  const { config, log, now, store } = deps;
  let action = await store.actions.get(job.actionId);
  if (!action || !isOpen(action)) return;
  if (action.finishedAt === undefined) {
    const expired = now() > action.createdAt + EXPIRES_AFTER && "It waited too long for a worker.";
    const refusal = expired || (!config.undo.enabled && "Undo has been switched off.");
    if (!refusal && action.steps.every(({ status }) => status !== "started"))
      await syncCalendar(deps, requestOf(job));
    action = await takeSteps(deps, action, refusal);
  }
  await syncCalendar(deps, requestOf({ ...job, requestedAt: now() }));

  const head = await store.versions.head(action.calendarId);
  if (action.cause && head) await announceRevert(deps, action, head);
  await store.actions.update(action, (current) => ({
    ...current,
    version: head?.version,
    requeueAt: undefined,
  }));
  log.info("Carried out an action", {
    kind: action.kind,
    steps: action.steps.length,
    done: action.steps.filter(({ status }) => status === "done").length,
  });
}

async function takeSteps(deps: GoogleDependencies, begun: Action, refusal: string | false): Promise<Action> {
  const { now, store } = deps;
  let calendar = await store.calendars.update(await findCalendar(deps, begun.calendarId), (current) =>
    actionBegun(current, begun.id),
  );
  // Check again that each step is safe, because the rules may have changed since the plan was made.
  const guard = new Guard(calendar, (await store.versions.head(calendar.id))?.rules ?? [], deps);
  let action = begun;
  const save = async (index: number, update: Partial<Action["steps"][number]>): Promise<void> => {
    action = await store.actions.update(action, (current) => {
      const steps = current.steps.map((step, at) =>
        at === index && !hasEnded(step) ? { ...step, ...update } : step,
      );
      return { ...current, steps };
    });
  };

  for (const index of begun.steps.keys()) {
    const step = action.steps[index];
    if (step && !hasEnded(step)) {
      const objection =
        refusal ||
        obstacleTo(calendar) ||
        guard.objection(step) ||
        (await doubtAbout(deps, calendar, action, step));
      try {
        await awaitQuota(deps, objection ? undefined : calendar, CALLS_PER_STEP);
        const isTransfer = step.op === "transfer" && !objection;
        await save(
          index,
          await (isTransfer
            ? takeTransfer(deps, calendar, step.scope.value ?? "")
            : takeStep(deps, calendar, step, objection, (progress) => save(index, progress))),
        );
        if (isTransfer) calendar = await findCalendar(deps, calendar.id);
      } catch (error) {
        if (!(error instanceof GoogleError)) throw error;
        await postponeIfWorthIt(deps, action, error);
        await save(index, { status: "failed", detail: error.message });
      }
    }
    if (step && action.steps[index]?.status === "done") guard.note(step);
  }
  return store.actions.update(action, (current) => ({ ...current, finishedAt: current.finishedAt ?? now() }));
}

/** Only an automatic revert, which has a `cause`, can be in doubt. */
async function doubtAbout(
  deps: GoogleDependencies,
  calendar: Calendar,
  { cause, createdAt, id }: Action,
  { before, scope }: Step,
): Promise<string | undefined> {
  if (!cause) return undefined;
  const version = await deps.store.versions.existing(calendar.id, cause.version);
  // One listing after the revert was decided on serves all its steps. One that fails is noted on its group.
  const listGroup = async (calendarId: string): Promise<void> => {
    const job = { calendarId, trigger: "recheck", requestedAt: createdAt, correlationId: id } as const;
    await syncCalendar(deps, requestOf(job)).catch(asFailure);
  };
  return doubtAboutRevert(deps, { calendar, version, rule: { scope, role: before ?? "" } }, listGroup);
}

function hasEnded({ status }: Step): boolean {
  return status !== "planned" && status !== "started";
}

/** Throws, to send the job back to its queue, while there is hope that Google recovers. */
async function postponeIfWorthIt(
  { store }: GoogleDependencies,
  action: Action,
  error: GoogleError,
): Promise<void> {
  if (error.reason === "outOfTime") throw error;
  if (error.kind !== "transient" || action.postponed >= MAX_POSTPONED) return;
  await store.actions.update(action, (current) => ({ ...current, postponed: current.postponed + 1 }));
  throw error;
}

async function takeStep(
  { config, google, signal }: GoogleDependencies,
  calendar: Calendar,
  step: Action["steps"][number],
  objection: string | undefined,
  note: (progress: Pick<Action["steps"][number], "etag" | "status">) => Promise<void>,
): Promise<Ending> {
  const resumed = step.status === "started";
  if (objection && !resumed) return { status: "skipped", detail: objection };
  const caller = { reader: readerOf(calendar, config), signal };
  const read = async (): Promise<LiveRule> => {
    const rule = await readRule(google.auth, calendar.id, step.ruleId, caller);
    if (rule.role !== null || step.before === null) return rule;
    // A 404 for the rule may be temporary, or mean that we have lost access to the calendar. Only a listing
    // proves that the rule is gone.
    const { rules } = await google.listRules(calendar.id, caller);
    if (!rules.some(({ id }) => id === step.ruleId)) return rule;
    throw new GoogleError("transient", "notFound", "Google lists the rule, yet does not find it.");
  };

  const live = await read();
  if (resumed && live.role === step.after) return { status: "done", detail: null };
  // Skip a rule that has changed since the plan. On a resumed step, the old role with a new etag counts too:
  // our earlier write landed, and someone has undone it.
  if (live.role !== step.before || (resumed && live.role !== null && live.etag !== step.etag))
    return changedSince(live);
  if (objection) return { status: "skipped", detail: objection };

  await note({ status: "started", etag: live.etag });
  try {
    const ruleId = await writeRule(google.auth, calendar.id, step, live.etag, caller);
    return { status: "done", detail: null, ruleId };
  } catch (error) {
    // The write may have succeeded although its reply was lost, so read the rule to see what happened.
    const after = await read();
    if (after.role === step.before && after.etag === live.etag) {
      // Google has answered and nothing has changed, so whoever makes this change before the next try is not us.
      const isOver = !resumed && error instanceof GoogleError && error.status !== undefined;
      if (isOver) await note({ status: "planned", etag: undefined });
      throw error;
    }
    // After an outright refusal, it was someone else who made the same change.
    const wasRefused = !resumed && error instanceof GoogleError && error.hadNoEffect;
    if (wasRefused || after.role !== step.after) return changedSince(after);
  }
  return { status: "done", detail: null };
}

function changedSince({ role }: LiveRule): Ending {
  return { status: "skipped", detail: `The rule has changed since the plan: it is now ${role ?? "gone"}.` };
}
