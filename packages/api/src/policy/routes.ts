import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { FINDING_STATES } from "#core/policy/finding";
import { FILTERS_OF, withCalendars } from "#core/queries/filters";
import type { Dependencies } from "#service/dependencies";
import { selectorWarnings } from "#service/health/selectors";
import { caveatsOfFindings } from "#service/queries/finding-caveats";
import { searchFindings } from "#service/queries/search";
import {
  filterParameters,
  instantOf,
  keyCursors,
  pageParameters,
  replies,
  timeParameter,
} from "../http/parameters.ts";
import { findingsView } from "./schemas.ts";

const findingCursors = keyCursors("findings");

export function findingRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/findings",
      summary: "List the exposures that are open, or the accepted ones, now or at a past time, worst first",
      request: {
        query: pageParameters.extend({
          state: z.enum(FINDING_STATES).default("open"),
          at: timeParameter.optional(),
          ...filterParameters(FILTERS_OF.findings),
        }),
      },
      responses: replies("A page of findings", findingsView),
    },
    async (c) => {
      const query = withCalendars(c.req.valid("query"));
      const at = instantOf(query.at, { name: "at", now: deps.now(), edge: "end" });
      const { items, next } = await searchFindings(deps, {
        ...query,
        at,
        from: findingCursors.read(query.cursor),
      });
      const caveats = await caveatsOfFindings(deps, query, await selectorWarnings(deps), at);
      return c.json({ items, ...caveats, nextCursor: findingCursors.write(next) }, 200);
    },
  );
}
