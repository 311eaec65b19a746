import { OpenAPIHono } from "@hono/zod-openapi";
import type { MiddlewareHandler } from "hono";
import { secureHeaders } from "hono/secure-headers";
import { InputError } from "#core/errors";
import manifest from "#manifest" with { type: "json" };
import type { Dependencies } from "#service/dependencies";
import { acceptanceRoutes } from "./acceptances/routes.ts";
import { activityRoutes } from "./activity/routes.ts";
import { alertRoutes } from "./alerts/routes.ts";
import { archiveRoutes } from "./archives/routes.ts";
import { type AuthSettings, authenticate } from "./auth/caller.ts";
import { declaredRoles } from "./auth/roles.ts";
import { signInRoutes } from "./auth/sign-in-routes.ts";
import { tokenRoutes } from "./auth/token-routes.ts";
import { calendarRoutes } from "./calendars/routes.ts";
import { checkpointRoutes } from "./checkpoints/routes.ts";
import { CONTENT_SECURITY_POLICY, dashboardRoutes } from "./dashboard.ts";
import { peopleRoutes } from "./groups/people-routes.ts";
import { groupRoutes } from "./groups/routes.ts";
import { monitoringRoutes } from "./health/monitoring-routes.ts";
import { healthRoutes } from "./health/routes.ts";
import { evidenceRoutes } from "./history/evidence-routes.ts";
import { historyRoutes } from "./history/routes.ts";
import { problem, problemFor } from "./http/problem.ts";
import { intentRoutes } from "./intents/routes.ts";
import { findingRoutes } from "./policy/routes.ts";
import { accessRoutes } from "./queries/access-routes.ts";
import { overviewRoutes } from "./queries/overview-routes.ts";
import { rebuildRoutes } from "./rebuild/routes.ts";
import { reportRoutes } from "./report/routes.ts";
import { retentionRoutes } from "./retention/routes.ts";
import { selftestRoutes } from "./selftest/routes.ts";
import { timelineRoutes } from "./timeline/routes.ts";
import { undoRoutes } from "./undo/routes.ts";

const MAX_BODY_BYTES = 64 * 1024;
/** For a config, which may have 4 MiB and is escaped here; and for all of a calendar's rules. */
const MAX_LARGE_BYTES = 5 * 1024 * 1024;

export function createApp(deps: Dependencies, auth: AuthSettings, demo: boolean): OpenAPIHono {
  const app = new OpenAPIHono({
    defaultHook: (result) => {
      if (result.success) return;
      const problems = result.error.issues.map(
        ({ path, message }) => `${path.join(".") || result.target}: ${message}`,
      );
      throw new InputError([...new Set(problems)].join("; "));
    },
  });
  app.onError((error) => problemFor(error, deps.log));
  app.notFound((c) =>
    problem(404, `There is no route ${c.req.method} ${c.req.path}. Percent-encode calendar ids once.`),
  );
  app.use(secureHeaders({ contentSecurityPolicy: CONTENT_SECURITY_POLICY }));
  const authenticated = authenticate(deps, auth, (c) => roleFor(c));
  monitoringRoutes(app, deps, authenticated);

  app.use("/auth/*", forbidCaching);
  app.use("/v1/*", authenticated, readBodyAsJson, forbidCaching);
  signInRoutes(app, deps, auth);
  tokenRoutes(app, deps);
  activityRoutes(app, deps);
  calendarRoutes(app, deps);
  historyRoutes(app, deps);
  timelineRoutes(app, deps);
  accessRoutes(app, deps);
  findingRoutes(app, deps);
  intentRoutes(app, deps);
  acceptanceRoutes(app, deps);
  evidenceRoutes(app, deps);
  checkpointRoutes(app, deps);
  archiveRoutes(app, deps);
  reportRoutes(app, deps);
  alertRoutes(app, deps);
  undoRoutes(app, deps);
  selftestRoutes(app, deps);
  groupRoutes(app, deps);
  peopleRoutes(app, deps);
  healthRoutes(app, deps);
  rebuildRoutes(app, deps);
  retentionRoutes(app, deps);
  overviewRoutes(app, deps, demo);
  dashboardRoutes(app);
  const roleFor = declaredRoles(app);

  app.openAPIRegistry.registerComponent("securitySchemes", "token", { type: "http", scheme: "bearer" });
  const { version, description } = manifest;
  app.doc31("/openapi.json", {
    openapi: "3.1.0",
    info: { title: "aclwatch", version, description },
    security: [{ token: [] }],
  });
  return app;
}

const forbidCaching: MiddlewareHandler = async (c, next) => {
  await next();
  c.header("cache-control", "no-store");
};

/**
 * Treats every request body as JSON, whatever its content type, and refuses one that is too large. `curl -d`
 * labels JSON as a form, and the validator would silently skip such a body.
 */
const readBodyAsJson: MiddlewareHandler = async (c, next) => {
  const length = Number(c.req.header("content-length") ?? 0);
  const [limit, inWords] = /\/(policy\/check|amend)$/.test(c.req.path)
    ? [MAX_LARGE_BYTES, "5 MiB"]
    : [MAX_BODY_BYTES, "64 KiB"];
  if (length > limit) return problem(413, `The body is over the limit of ${inWords}.`);
  if (length > 0) c.req.raw.headers.set("content-type", "application/json");
  else c.req.raw.headers.delete("content-type");
  return next();
};
