import type { OpenAPIHono } from "@hono/zod-openapi";
import { breachSchema } from "#core/history/chain";
import { isThrough, type Rebuild } from "#core/rebuild/rebuild";
import { iso } from "#core/time";
import { recorded } from "#service/activity/record";
import type { Dependencies } from "#service/dependencies";
import { takeInTime } from "#service/page";
import { checkPositionSchema, checkRows } from "#service/rebuild/check-rows";
import { readRebuild, requestRepair } from "#service/records/rebuild";
import { callerOf } from "../auth/caller.ts";
import { Cursors, largePageParameters, replies } from "../http/parameters.ts";
import { pageOf } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { type RebuildView, rebuildView } from "./schemas.ts";

const cursors = new Cursors("row-problems", checkPositionSchema);

export function rebuildRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const route = { path: "/v1/rebuild", responses: replies("The rebuild", rebuildView) } as const;
  app.openapi(
    { ...route, method: "get", "x-role": "reader", summary: "How far the latest rebuild has got" },
    async (c) => c.json(viewRebuild(await readRebuild(deps)), 200),
  );
  app.openapi(
    {
      ...route,
      method: "post",
      "x-role": "admin",
      summary: "Make the search rows, findings and totals anew",
    },
    async (c) =>
      c.json(
        viewRebuild(await recorded(deps, callerOf(c).by, { what: "rebuild" }, () => requestRepair(deps))),
        200,
      ),
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/row-problems",
      summary: "Where the search rows disagree with the versions. Most pages are empty",
      request: { query: largePageParameters },
      responses: replies("A page of problems", pageOf(breachSchema)),
    },
    async (c) => {
      const { cursor, limit } = c.req.valid("query");
      const { items, next } = await takeInTime(checkRows(deps, cursors.read(cursor)), limit);
      return c.json(
        { items: items.flatMap(({ breaches }) => breaches), nextCursor: cursors.write(next?.position) },
        200,
      );
    },
  );
}

function viewRebuild(rebuild: Rebuild): RebuildView {
  const { startedAt, finishedAt, done, damaged } = rebuild;
  return {
    finished: isThrough(rebuild),
    startedAt: iso(startedAt),
    finishedAt: viewTime(finishedAt),
    done,
    damaged,
  };
}
