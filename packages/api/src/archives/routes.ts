import type { OpenAPIHono } from "@hono/zod-openapi";
import { readSources, savePositionSchema } from "#service/archives/save";
import type { Dependencies } from "#service/dependencies";
import { takeInTime } from "#service/page";
import { Cursors, largePageParameters, replies } from "../http/parameters.ts";
import { archivePageView } from "./schemas.ts";

const cursors = new Cursors("archive", savePositionSchema);

export function archiveRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "admin",
      path: "/v1/archive",
      summary: "Every source item, for `aclwatch archive save`. Takes the admin role",
      request: { query: largePageParameters },
      responses: replies("A page of items", archivePageView),
    },
    async (c) => {
      const { cursor, limit } = c.req.valid("query");
      const { items, next } = await takeInTime(readSources(deps, cursors.read(cursor)), limit);
      return c.json(
        { items: items.flatMap((unit) => unit.items), nextCursor: cursors.write(next?.position) },
        200,
      );
    },
  );
}
