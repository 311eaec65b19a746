import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import type { Gap } from "#core/calendars/gap";
import { FINDING_STATES } from "#core/policy/finding";
import { FILTERS_OF } from "#core/queries/filters";
import { isWidespread } from "#service/alerts/announce-gaps";
import type { Dependencies } from "#service/dependencies";
import { blindness } from "#service/health/report";
import { searchFindings } from "#service/queries/search";
import { blindSpotsOfSearch, nothingReadBy, unjudgedAt } from "#service/records/caveats";
import { readRebuild, rebuildWarnings } from "#service/records/rebuild";
import { isUnswept } from "#service/records/sweep";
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
const UNSWEPT = "The settings have not been applied to every calendar yet.";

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
      const [query, now] = [c.req.valid("query"), deps.now()];
      const at = instantOf(query.at, { name: "at", now, edge: "end" });
      const time = Math.min(at ?? now, now);
      const { items, next } = await searchFindings(deps, {
        ...query,
        at,
        from: findingCursors.read(query.cursor),
      });
      const [gaps, problems, rebuild, unjudged, unread, unswept] = await Promise.all([
        blindSpotsOfSearch(deps, query, time, time, (gap) => gap.cause !== "stopped" || at !== undefined),
        query.cursor ? [] : blindness(deps, time, query.calendar),
        readRebuild(deps),
        at === undefined ? [] : unjudgedAt(deps, at, query.calendar),
        at === undefined ? [] : nothingReadBy(deps, at),
        time === now && isUnswept(deps),
      ]);
      const unbuilt = rebuildWarnings(rebuild, at === undefined ? "changes" : "timeline");
      const troubles = query.cursor
        ? []
        : [...problems, ...unbuilt, ...unjudged, ...unread, ...(unswept ? [UNSWEPT] : [])];
      const warnings = [...troubles, ...gaps.warnings];
      // `blind` makes `aclwatch findings --fail-on` fail. Of the gaps across calendars it counts only overdue checks
      // and refusals of our credentials or administrator. Users without Calendar are always unreadable: their gaps
      // must not fail every cron run, nor crowd an outage out of the few gaps returned. Hence a second search.
      const blinds = (gap: Gap): boolean =>
        query.calendar !== undefined || gap.cause === "unchecked" || isWidespread(gap, deps.config);
      const blind =
        troubles.length > 0 ||
        (warnings.length > 0 && (await blindSpotsOfSearch(deps, query, time, time, blinds)).gaps.length > 0);
      return c.json({ items, warnings, blind, nextCursor: findingCursors.write(next) }, 200);
    },
  );
}
