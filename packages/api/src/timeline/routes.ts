import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { inThePast } from "#core/clock";
import { FILTERS_OF, withCalendars } from "#core/queries/filters";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { keySchema } from "#service/page";
import { caveatsOfEvents } from "#service/timeline/caveats";
import { readEvents } from "#service/timeline/read-events";
import {
  Cursors,
  filterParameters,
  pageParameters,
  periodOf,
  periodParameters,
  replies,
} from "../http/parameters.ts";
import { viewTime } from "../http/views.ts";
import { changesView, datedChangeView } from "../queries/schemas.ts";
import { type EventsView, eventsView, eventView } from "./schemas.ts";

const positionSchema = keySchema
  .regex(/^\d{4}-\d\d-\d\dT[\d:.]{12}Z /)
  .refine((text) => !Number.isNaN(Date.parse(text.slice(0, 24))));
const [eventCursors, changeCursors] = [
  new Cursors("events", positionSchema),
  new Cursors("changes", positionSchema),
];

const eventsQuery = pageParameters.extend({ ...periodParameters, ...filterParameters(FILTERS_OF.events) });
const changesQuery = pageParameters.extend({
  ...periodParameters,
  ...filterParameters(FILTERS_OF.changes),
  unobserved: z
    .stringbool()
    .optional()
    .describe("In place of our changes, the audit log's entries that match none of them"),
});

export function timelineRoutes(app: OpenAPIHono, deps: Dependencies): void {
  async function pageOfEvents(
    query: z.infer<typeof eventsQuery>,
    cursors: Cursors<string>,
  ): Promise<EventsView> {
    const now = deps.now();
    const { since, until } = periodOf(query, now);
    const search = {
      ...withCalendars(query),
      since,
      until: inThePast(until, now),
      from: cursors.read(query.cursor),
    };
    const { items, next, warnings } = await readEvents(deps, search);
    const caveats = search.from ? [] : await caveatsOfEvents(deps, search);
    const echo = { since: viewTime(since), until: viewTime(until), now: iso(now) };
    return { ...echo, warnings: [...caveats, ...warnings], items, nextCursor: cursors.write(next) };
  }

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/events",
      summary: "What has happened, of every kind, newest first",
      request: { query: eventsQuery },
      responses: replies("A page of events, which may be empty and still have a nextCursor", eventsView),
    },
    async (c) => {
      const page = await pageOfEvents(c.req.valid("query"), eventCursors);
      return c.json({ ...page, items: page.items.map((event) => eventView.parse(event)) }, 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/changes",
      summary: "Search the changes of rules across calendars, newest first",
      request: { query: changesQuery },
      responses: replies("A page of changes, which may be empty and still have a nextCursor", changesView),
    },
    async (c) => {
      const { unobserved, ...query } = c.req.valid("query");
      const type = [unobserved ? "audit" : "rule"];
      const page = await pageOfEvents({ ...query, type }, changeCursors);
      const items = page.items.map((event) => datedChangeView.parse({ ...event, observedAt: event.at }));
      return c.json({ ...page, items }, 200);
    },
  );
}
