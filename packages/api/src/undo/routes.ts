import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import * as z from "zod";
import { ROLES } from "#core/calendars/role";
import type { Rule } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { inThePast } from "#core/clock";
import { ConflictError, InputError } from "#core/errors";
import { addressSchema } from "#core/identity/address";
import { describeScope, granteeSchema, isPrincipal, principalSchema } from "#core/identity/principal";
import { truncate } from "#core/text";
import { iso } from "#core/time";
import { type Action, stepSchema } from "#core/undo/action";
import { withGrant } from "#core/undo/plan";
import { TRANSFER_IS_OFF, UNDO_IS_OFF } from "#core/undo/switched-off";
import { type Result, recorded } from "#service/activity/record";
import type { Dependencies } from "#service/dependencies";
import type { Answer } from "#service/history/versions";
import { findVersion } from "#service/history/versions";
import { unresolvedInPolicy } from "#service/intents/check";
import { conforming, requireIntent } from "#service/intents/conform";
import { withAliases } from "#service/records/accounts";
import { cutWarnings } from "#service/records/cut";
import { isRepeated, type Outcome, planAction, type Request, toward } from "#service/undo/plan";
import { amending, heirAt, revoking } from "#service/undo/planners";
import { findAction, isOpen, listActions } from "#service/undo/start-action";
import { callerOf, requireAdmin } from "../auth/caller.ts";
import {
  idParameter,
  jsonBody,
  keyCursors,
  momentOf,
  pageParameters,
  reasonParameters,
  recordParameter,
  replies,
  timeParameter,
} from "../http/parameters.ts";
import { pageOf, warnings } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { type ActionView, actionView, type PlanView, planView } from "./schemas.ts";

const cursors = keyCursors("actions");
const apply = z
  .boolean()
  .default(false)
  .describe("Carry the plan out. Takes the admin role, and undo switched on");

const requestId = z
  .string()
  .min(8)
  .max(100)
  .optional()
  .describe("A random text. Sent again, it writes nothing more, and gets the first request's outcome");

const moment = z.union([z.int().min(0), timeParameter], "expected a version's number, or a time");
const from = moment
  .optional()
  .describe("Refuse with 409 unless this version, or that of this time, is still the latest");
const ruleIdSchema = z
  .string()
  .trim()
  .toLowerCase()
  .max(320)
  .regex(/^(default|\w+:.+)$/, "expected a rule's id, such as user:ann@example.com");
/** One principal or a list. It is no union, so that an error says what is wrong with a principal. */
const principals = z.preprocess((value) => [value].flat(), z.array(principalSchema).min(1).max(100));

function planRoute<Name extends string, Shape extends z.ZodRawShape>(
  name: Name,
  summary: string,
  shape: Shape,
) {
  const request = {
    params: idParameter,
    body: jsonBody(z.strictObject({ ...shape, ...reasonParameters.shape, apply, requestId }), true),
  };
  return {
    method: "post",
    "x-role": "reader",
    path: `/v1/calendars/{id}/${name}`,
    summary,
    request,
    responses: replies("The plan, or its results", planView),
  } as const;
}

type Asked = Omit<Request, "by" | "from"> & { from?: number | string | undefined };

export function undoRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const allow = (c: Context, apply: boolean): void => {
    if (apply) requireAdmin(c);
    if (apply && !deps.config.undo.enabled) throw new HTTPException(403, { message: UNDO_IS_OFF });
  };
  const versionOf = (id: string, name: string, text: number | string): Promise<Answer> => {
    const { at, version } = momentOf(name, String(text), deps.now());
    return findVersion(deps, id, { at: inThePast(at, deps.now()), version });
  };
  const plan = async (
    c: Context,
    calendarId: string,
    asked: Asked,
    notes: string[] = [],
  ): Promise<PlanView> => {
    const { apply, kind, reason, summary } = asked;
    const from =
      typeof asked.from === "string"
        ? (await versionOf(calendarId, "from", asked.from)).version.version
        : asked.from;
    const request = { ...asked, from, by: callerOf(c).by };
    const work = (): Promise<Outcome> => planAction(deps, calendarId, request);
    const activity = { what: kind, calendars: [calendarId], detail: summary, reason };
    const isNew = apply && !(await isRepeated(deps, calendarId, request));
    const outcome = await (isNew ? recorded(deps, request.by, activity, work, resultOf) : work());
    const { actions, checkedAt, obstacle = null, remaining = null, steps, warnings } = outcome;
    return {
      ...{ ...outcome, calendarId, summary, checkedAt: viewTime(checkedAt), obstacle, remaining },
      steps: steps.map((step) => stepSchema.parse(step)),
      warnings: [...notes, ...warnings],
      applied: apply,
      finished: !actions.some(isOpen),
      actions: actions.map(({ id }) => id),
    };
  };

  app.openapi(
    planRoute("restore", "Bring the ACL back to a version", {
      version: moment.describe("A version's number, or a time at which it was in force"),
      from,
    }),
    async (c) => {
      const [{ id }, body] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, body.apply);
      const { version, warnings } = await versionOf(id, "version", body.version);
      const summary = `Restore version ${version.version}`;
      return c.json(
        await plan(c, id, { ...body, kind: "restore", summary, plan: toward(() => version.rules) }, warnings),
        200,
      );
    },
  );

  app.openapi(
    planRoute("revoke", "Remove or lower a principal's own rules", {
      principal: principals
        .optional()
        .describe("A principal, or a list of up to 100, under all their addresses"),
      rules: z
        .array(ruleIdSchema)
        .min(1)
        .max(100)
        .optional()
        .describe("Or else exactly the rules with these ids"),
      to: z.enum(ROLES).optional().describe("Lower the rules to this role, instead of removing them"),
      keepAccepted: z.boolean().optional().describe("Spare the rules whose finding has been accepted"),
      transferTo: addressSchema
        .optional()
        .describe("If the principal is the calendar's data owner, first hand it to this user"),
      from,
    }),
    async (c) => {
      const [{ id }, { principal, rules: ids, to, keepAccepted, transferTo, ...body }] = [
        c.req.valid("param"),
        c.req.valid("json"),
      ];
      allow(c, body.apply);
      if (body.apply && transferTo && !deps.config.undo.transfer)
        throw new HTTPException(403, { message: TRANSFER_IS_OFF });
      if (!principal === !ids) throw new InputError("principal: is required, or else rules, but not both");
      const people = principal ?? ids?.map((ruleId) => [scopeOf(ruleId)]) ?? [];
      const named = people.map((scopes) => scopes.map(describeScope).join(" or ")).join(", ");
      const summary = to ? `Lower ${named} to ${to}` : `Revoke ${named}`;
      const spellings = (await Promise.all(people.map((each) => withAliases(deps, each)))).flat();
      const transfer = transferTo
        ? { from: spellings, heir: await heirAt(deps, transferTo, spellings) }
        : undefined;
      const isTheirs = ({ scope }: Rule): boolean => isPrincipal(spellings, scope);
      const plans = {
        plan: revoking(deps, {
          isChosen: ids ? (rule) => ids.includes(rule.id) : isTheirs,
          to,
          keepAccepted,
          transfer,
        }),
        offered: ids && revoking(deps, { isChosen: isTheirs, to, keepAccepted }),
      };
      return c.json(await plan(c, id, { ...body, kind: "revoke", summary, ...plans }), 200);
    },
  );

  app.openapi(
    planRoute("grant", "Add or change one rule", { principal: granteeSchema, role: z.enum(ROLES) }),
    async (c) => {
      const [{ id }, { principal, role, ...body }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, body.apply);
      const summary = `Grant ${role} to ${principal[0]?.value ?? "the public"}`;
      const spellings = await withAliases(deps, principal);
      const granting = toward((rules) => withGrant(rules, spellings, role));
      return c.json(await plan(c, id, { ...body, kind: "grant", summary, plan: granting }), 200);
    },
  );

  app.openapi(
    planRoute("amend", "Set rules, each only if it still has the role that you saw", {
      rules: z
        .array(
          z.strictObject({
            ruleId: ruleIdSchema,
            before: z.string().max(100).nullable(),
            after: z.enum(ROLES).nullable(),
          }),
        )
        .min(1)
        .max(12_000),
      from,
    }),
    async (c) => {
      const [{ id }, { rules, ...body }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, body.apply);
      const summary = truncate(`Change ${rules.map(({ ruleId }) => ruleId).join(", ")}`, 300);
      return c.json(await plan(c, id, { ...body, kind: "amend", summary, plan: amending(rules) }), 200);
    },
  );

  app.openapi(
    planRoute("conform", "Make the ACL agree with the intents and the deny list", {
      intent: z.string().max(64).optional().describe("Only with the intent of this name"),
      from,
    }),
    async (c) => {
      const [{ id }, { intent, ...body }] = [c.req.valid("param"), c.req.valid("json")];
      allow(c, body.apply);
      requireIntent(deps.config, intent);
      // An intent that fails to select the calendar may be the one that permits a rule.
      const unresolved = await unresolvedInPolicy(deps);
      if (body.apply && unresolved.length > 0)
        throw new ConflictError(`Nothing was written. ${unresolved.join(" ")}`);
      const summary = intent
        ? `Agree with the intent "${intent}"`
        : "Agree with the intents and the deny list";
      return c.json(
        await plan(c, id, { ...body, kind: "conform", summary, plan: conforming(deps, intent) }, unresolved),
        200,
      );
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/actions",
      summary: "What aclwatch has written to Google, newest first",
      request: { query: pageParameters },
      responses: replies("A page of actions", pageOf(actionView).extend({ warnings })),
    },
    async (c) => {
      const { limit, cursor } = c.req.valid("query");
      const page = await listActions(deps, limit, cursors.read(cursor));
      const body = cursors.view(page, (action) => deps.store.actions.positionOf(action), viewAction);
      return c.json({ ...body, warnings: await cutWarnings(deps, { cursor }) }, 200);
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

function resultOf({ actions, protected: refused, remaining, steps }: Outcome): Result {
  const ids = actions.map(({ id }) => id);
  if (actions.some(isOpen)) return { actions: ids, outcome: "unknown" };
  const missed = [...steps, ...refused, ...(remaining ?? [])].find(({ status }) => status !== "done");
  if (!missed) return { actions: ids, outcome: remaining ? "done" : "unknown" };
  const error = `${missed.ruleId}: ${missed.detail ?? "It differed from the goal when Google was listed afterwards."}`;
  return { actions: ids, outcome: "failed", error };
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
