// Serves the contract's routes, and describes them in the OpenAPI document.
import type { OpenAPIHono, RouteConfig } from "@hono/zod-openapi";
import type { Context } from "hono";
import { type Recorder, recorded } from "#service/auth/activity";
import { keySchema } from "#service/page";
import { callerOf, requireRole } from "../auth/caller.ts";
import { problemView } from "../contract/replies/common.ts";
import { type Route, type Routes, split } from "../contract/route.ts";
import { Cursors } from "./cursors.ts";
import type { Handlers, Server } from "./handler.ts";

/** The fields of a query or a body that are dealt with here. */
type Input = { cursor?: string; apply?: boolean } | undefined;

export function mount<R extends Routes>(
  app: OpenAPIHono,
  routes: R,
  handlers: Handlers<R>,
  server: Server,
): void {
  for (const [operationId, route] of Object.entries(routes)) {
    // `Handlers` has matched each handler to its own route, which the types cannot follow through a loop.
    const handle = handlers[operationId] as (call: object) => unknown;
    app.openapi(operationOf(operationId, route), async (c: Context) => {
      const result = await handle(callOf(c, route, server));
      return result instanceof Response ? result : c.json(result);
    });
  }
}

function callOf(context: Context, route: Route, server: Server): object {
  const valid = (part: "param" | "query" | "json"): Input => context.req.valid(part as never);
  const query = valid("query");
  const body = valid("json");
  if ("applyRole" in route && body?.apply) requireRole(context, route.applyRole);
  const caller = callerOf(context);
  const cursors = route.paging && new Cursors(route.paging, keySchema, query?.cursor ?? body?.cursor);
  const record: Recorder | undefined =
    "activity" in route
      ? (details, work, resultOf) =>
          recorded(server.deps, caller.by, { ...details, what: route.activity }, work, resultOf)
      : undefined;
  return { ...server, context, caller, params: valid("param"), query, body, cursors, record };
}

function operationOf(operationId: string, route: Route): RouteConfig {
  const { body, isBodyOptional, params, query, role, summary } = route;
  const { method, path } = split(route.endpoint);
  return {
    method: method.toLowerCase() as Lowercase<typeof method>,
    path,
    operationId,
    ...(role === "anyone" ? { security: [] } : { "x-role": role }),
    summary,
    request: {
      params,
      query,
      body: body && { required: !isBodyOptional, content: { "application/json": { schema: body } } },
    },
    responses: responsesOf(route),
  };
}

function responsesOf({ gives: description, reply }: Route): RouteConfig["responses"] {
  if (!reply) return { 302: { description }, "4XX": { description: "A page that says what went wrong" } };
  return {
    200: { description, content: { "application/json": { schema: reply } } },
    "4XX": { description: "A problem", content: { "application/problem+json": { schema: problemView } } },
  };
}
