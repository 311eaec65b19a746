// Each route says with `x-role` who may call it. OpenAPI shows that, and `authenticate` enforces it.
import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import { matchedRoutes } from "hono/route";
import type { Caller } from "#core/auth/caller";

export type RoleFor = (c: Context) => Caller["role"];

/** Call it once all routes are added. Throws if one under `/v1` names no role, so that none is open by mistake. */
export function declaredRoles(app: OpenAPIHono): RoleFor {
  const roles = new Map<string, Caller["role"]>();
  for (const definition of app.openAPIRegistry.definitions) {
    if (definition.type !== "route" || !definition.route.path.startsWith("/v1/")) continue;
    const { method, path, "x-role": role } = definition.route;
    if (role !== "reader" && role !== "admin") throw new Error(`${method} ${path} must have an x-role`);
    roles.set(`${method.toUpperCase()} ${path.replace(/{(\w+)}/g, ":$1")}`, role);
  }
  return (c) => {
    const method = c.req.method === "HEAD" ? "GET" : c.req.method;
    const declared = matchedRoutes(c).flatMap(({ path }) => roles.get(`${method} ${path}`) ?? []);
    // A request that matches no route gets its 404.
    return declared.includes("admin") ? "admin" : "reader";
  };
}
