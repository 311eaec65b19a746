import type { OpenAPIHono } from "@hono/zod-openapi";
import { headlinesFor } from "#core/health/problem";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { allProblems } from "#service/health/report";
import { replies } from "../http/parameters.ts";
import { healthView } from "./schemas.ts";

export function healthRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/health",
      summary: "What is wrong with aclwatch itself now",
      responses: replies("The problems, if any", healthView),
    },
    async (c) => {
      const problems = (await allProblems(deps)).map(({ part, since, error }) => ({
        part,
        since: iso(since),
        error,
        summary: headlinesFor(part).degraded,
      }));
      return c.json({ ok: problems.length === 0, problems }, 200);
    },
  );
}
