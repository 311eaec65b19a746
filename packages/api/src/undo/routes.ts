import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import * as z from "zod";
import { ROLES } from "#core/calendars/rule";
import { describeScope, granteeSchema, principalSchema } from "#core/identity/principal";
import { iso } from "#core/time";
import { type Action, stepSchema } from "#core/undo/action";
import { withGrant, withoutPrincipal } from "#core/undo/plan";
import { UNDO_IS_OFF } from "#core/undo/switched-off";
import { type Result, recorded } from "#service/activity/record";
import type { Dependencies } from "#service/dependencies";
import { findVersion } from "#service/history/versions";
import { withAliases } from "#service/records/accounts";
import { type Outcome, planAction, type Request } from "#service/undo/plan";
import { findAction, isOpen, listActions } from "#service/undo/start-action";
import { callerOf, requireAdmin } from "../auth/caller.ts";
import {
  idParameter,
  jsonBody,
  keyCursors,
  pageParameters,
  recordParameter,
  replies,
} from "../http/parameters.ts";
import { pageOf } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { type ActionView, actionView, type PlanView, planView } from "./schemas.ts";

const cursors = keyCursors("actions");
const apply = z
  .boolean()
  .default(false)
  .describe("Carry the plan out. Takes the admin role, and undo switched on");

const from = z.int().optional().describe("Refuse with 409 unless this is still the latest version");
/** One principal or a list. It is no union, so that an error says what is wrong with a principal. */
const principals = z.preprocess((value) => [value].flat(), z.array(principalSchema).min(1).max(100));

function planRoute<Name extends string, Shape extends z.ZodRawShape>(
  name: Name,
  summary: string,
  shape: Shape,
) {
  const request = { params: idParameter, body: jsonBody(z.strictObject({ ...shape, apply }), true) };
  return {
    method: "post",
    "x-role": "reader",
    path: `/v1/calendars/{id}/${name}`,
    summary,
    request,
    responses: replies("The plan, or its results", planView),
  } as const;
}

export function undoRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const allow = (c: Context, apply: boolean): void => {
    if (apply) requireAdmin(c);
    if (apply && !deps.config.undo.enabled) throw new HTTPException(403, { message: UNDO_IS_OFF });
  };
  const plan = async (c: Context, calendarId: string, request: Omit<Request, "by">): Promise<PlanView> => {
    const { by } = callerOf(c);
    const work = (): Promise<Outcome> => planAction(deps, calendarId, { ...request, by });
    const asked = { what: request.kind, calendars: [calendarId], detail: request.summary };
    const { actions, steps, ...rest } = await (request.apply
      ? recorded(deps, by, asked, work, resultOf)
      : work());
    const progress = {
      applied: request.apply,
      finished: !actions.some(isOpen),
      actions: actions.map(({ id }) => id),
    };
    return { calendarId, ...rest, steps: steps.map((step) => stepSchema.parse(step)), ...progress };
  };

  app.openapi(
    planRoute("restore", "Bring the ACL back to a version", {
      version: z.int().positive().max(9_999_999_999),
      from,
    }),
    async (c) => {
      const [{ id }, { version, from, apply }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, apply);
      const { rules } = (await findVersion(deps, id, { version })).version;
      const summary = `Restore version ${version}`;
      return c.json(await plan(c, id, { kind: "restore", summary, wanted: () => rules, from, apply }), 200);
    },
  );

  app.openapi(
    planRoute("revoke", "Remove or lower a principal's own rules", {
      principal: principals.describe("A principal, or a list of up to 100"),
      to: z.enum(ROLES).optional().describe("Lower the rules to this role, instead of removing them"),
      from,
    }),
    async (c) => {
      const [{ id }, { principal, to, from, apply }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, apply);
      const named = principal.map((scopes) => scopes.map(describeScope).join(" or ")).join(", ");
      const summary = to ? `Lower ${named} to ${to}` : `Revoke ${named}`;
      const spellings = (await Promise.all(principal.map((each) => withAliases(deps, each)))).flat();
      const wanted: Request["wanted"] = (rules) => withoutPrincipal(rules, spellings, to);
      return c.json(await plan(c, id, { kind: "revoke", summary, wanted, from, apply }), 200);
    },
  );

  app.openapi(
    planRoute("grant", "Add or change one rule", { principal: granteeSchema, role: z.enum(ROLES) }),
    async (c) => {
      const [{ id }, { principal, role, apply }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, apply);
      const summary = `Grant ${role} to ${principal[0]?.value ?? "the public"}`;
      const spellings = await withAliases(deps, principal);
      const wanted: Request["wanted"] = (rules) => withGrant(rules, spellings, role);
      return c.json(await plan(c, id, { kind: "grant", summary, wanted, apply }), 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/actions",
      summary: "What aclwatch has written to Google, newest first",
      request: { query: pageParameters },
      responses: replies("A page of actions", pageOf(actionView)),
    },
    async (c) => {
      const { limit, cursor } = c.req.valid("query");
      const page = await listActions(deps, limit, cursors.read(cursor));
      const body = cursors.view(page, (action) => deps.store.actions.positionOf(action), viewAction);
      return c.json(body, 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/actions/{id}",
      summary: "Show one action",
      request: { params: recordParameter },
      responses: replies("The action", actionView),
    },
    async (c) => c.json(viewAction(await findAction(deps, c.req.valid("param").id)), 200),
  );
}

function resultOf({ actions, protected: refused, steps }: Outcome): Result {
  const ids = actions.map(({ id }) => id);
  if (actions.some(isOpen)) return { actions: ids, outcome: "unknown" };
  const missed = [...steps, ...refused].find(({ status }) => status !== "done");
  return missed
    ? { actions: ids, outcome: "failed", error: `${missed.ruleId}: ${missed.detail}` }
    : { actions: ids };
}

function viewAction(action: Action): ActionView {
  const { id, by = null, calendarId, kind, summary, steps, createdAt, finishedAt, version } = action;
  const times = { createdAt: iso(createdAt), finishedAt: viewTime(finishedAt) };
  const progress = { finished: !isOpen(action), ...times, version: version ?? null };
  return {
    id,
    calendarId,
    kind,
    summary,
    by,
    ...progress,
    steps: steps.map((step) => stepSchema.parse(step)),
  };
}
