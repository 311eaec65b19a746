import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { InputError } from "#core/errors";
import { reportPageSchema } from "#core/report/rows";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { takeInTime } from "#service/page";
import { readReport, reportPlaceSchema } from "#service/report/read-report";
import { Cursors, instantOf, largePageParameters, replies, timeParameter } from "../http/parameters.ts";

const time = z.int().min(0).max(8e15);
// The cursor fixes the period, which a time such as `90d` would otherwise move from page to page.
const cursors = new Cursors("report", z.object({ since: time, until: time, place: reportPlaceSchema }));

export function reportRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/report",
      summary: "The rows of an auditor's report on a period",
      request: {
        query: largePageParameters.extend({ since: timeParameter, until: timeParameter.optional() }),
      },
      responses: replies("A page of rows", reportPageSchema),
    },
    async (c) => {
      const [query, now] = [c.req.valid("query"), deps.now()];
      const { since, until, place } = cursors.read(query.cursor) ?? {
        since: Math.max(instantOf(query.since, { name: "since", now, edge: "start" }) ?? 0, 0),
        until: Math.min(instantOf(query.until, { name: "until", now, edge: "end" }) ?? now, now),
      };
      if (since > until)
        throw new InputError(`since: ${since > now ? "is in the future" : "is later than until"}`);
      const rows = readReport(deps, { since, until }, place);
      // A page that begins among a calendar's rows must read the whole calendar again.
      const { items, next } = await takeInTime(rows, query.limit, (each) => !each.place.within?.offset);
      const times = { since: iso(since), until: iso(until), now: iso(now) };
      const page = {
        items: items.flatMap(({ row }) => row ?? []),
        nextCursor: cursors.write(next && { since, until, place: next.place }),
      };
      return c.json({ ...times, internalDomains: deps.config.internalDomains, ...page }, 200);
    },
  );
}
