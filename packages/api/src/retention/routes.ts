import type { OpenAPIHono } from "@hono/zod-openapi";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { retentionOutlook } from "#service/retention/outlook";
import { replies } from "../http/parameters.ts";
import { viewTime } from "../http/views.ts";
import { retentionView } from "./schemas.ts";

export function retentionRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/retention",
      summary: "How long data is kept, and what will be removed",
      responses: replies("The periods", retentionView),
    },
    async (c) => {
      const { cut, lines, plans } = await retentionOutlook(deps);
      const periods = plans.map(({ before, count = null, from, ...plan }) => ({
        ...plan,
        before: iso(before),
        from: viewTime(from),
        count,
      }));
      return c.json({ keptSince: viewTime(cut || undefined), periods, summary: lines }, 200);
    },
  );
}
