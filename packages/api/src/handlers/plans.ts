import { iso } from "#core/time";
import { type Action, stepSchema } from "#core/undo/action";
import { conformGoal } from "#service/plans/conform";
import {
  amendGoal,
  type Goal,
  grantGoal,
  pursue,
  requireSwitchedOn,
  restoreGoal,
  revokeGoal,
} from "#service/plans/goals";
import { findAction, isOpen, listActions } from "#service/plans/start-action";
import { versionAt } from "#service/queries/changes";
import { limitsOfCut } from "#service/unknowns/cut";
import type { planRoutes } from "../contract/plans.ts";
import type { ActionView, PlanView } from "../contract/replies/plans.ts";
import type { Call, Handlers } from "../http/handler.ts";
import { momentOf } from "../http/times.ts";
import { viewTime } from "../http/views.ts";

export const planHandlers: Handlers<typeof planRoutes> = {
  restore: (call) =>
    plan(call, ({ body, deps, params }) =>
      restoreGoal(deps, params.id, momentOf("version", String(body.version), deps.now())),
    ),

  revoke: (call) => plan(call, ({ body, deps }) => revokeGoal(deps, body)),

  grant: (call) => plan(call, ({ body, deps }) => grantGoal(deps, body.principal, body.role)),

  amend: (call) => plan(call, ({ body }) => amendGoal(body.rules)),

  conform: (call) => plan(call, ({ body, deps }) => conformGoal(deps, body)),

  async listActions({ cursors, deps, query }) {
    const page = await listActions(deps, query.limit, cursors.read());
    const limits = await limitsOfCut(deps, query);
    return cursors.view(
      { ...page, ...limits },
      (action) => deps.store.actions.positionOf(action),
      viewAction,
    );
  },

  getAction: async ({ deps, params }) => viewAction(await findAction(deps, params.id)),
};

/** `conform` has no required field of its own, so a call of any plan's route fits its type. */
async function plan<PlanCall extends Call<typeof planRoutes.conform>>(
  call: PlanCall,
  goalOf: (call: PlanCall) => Goal | Promise<Goal>,
): Promise<PlanView> {
  const { body, caller, deps, params, record } = call;
  const { apply, reason, requestId } = body;
  requireSwitchedOn(deps, body);
  const goal = await goalOf(call);
  const from =
    typeof body.from === "string"
      ? (await versionAt(deps, params.id, momentOf("from", body.from, deps.now()))).version.version
      : body.from;
  const request = { ...goal, apply, reason, requestId, from, by: caller.by };
  const outcome = await pursue(deps, params.id, request, record);
  const { actions, checkedAt, obstacle = null, remaining = null, steps } = outcome;
  return {
    ...outcome,
    calendarId: params.id,
    summary: goal.summary,
    checkedAt: viewTime(checkedAt),
    obstacle,
    remaining,
    steps: steps.map((step) => stepSchema.parse(step)),
    applied: apply,
    finished: !actions.some(isOpen),
    actions: actions.map(({ id }) => id),
  };
}

function viewAction(action: Action): ActionView {
  const { id, by = null, calendarId, kind, reason, summary, steps, createdAt, finishedAt, version } = action;
  const times = { createdAt: iso(createdAt), finishedAt: viewTime(finishedAt) };
  const progress = { finished: !isOpen(action), ...times, version: version ?? null };
  return {
    id,
    calendarId,
    kind,
    summary,
    by,
    reason,
    ...progress,
    steps: steps.map((step) => stepSchema.parse(step)),
  };
}
