import type { OpenAPIHono } from "@hono/zod-openapi";
import pMap from "p-map";
import * as z from "zod";
import type { ActivityRequest } from "#core/activity/activity";
import { hasLiveChannel, latestVersionOf, reasonOf, STATES, stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { MAX_SEARCH_LENGTH } from "#core/calendars/typed-calendar";
import { addressSchema, calendarIdSchema } from "#core/identity/address";
import { iso } from "#core/time";
import { recorded } from "#service/activity/record";
import { listCalendars, unwatchCalendar, watchCalendar } from "#service/calendars/watch";
import type { Dependencies } from "#service/dependencies";
import { findCalendar } from "#service/records/calendars";
import { callerOf } from "../auth/caller.ts";
import {
  idParameter,
  jsonBody,
  keyCursors,
  pageParameters,
  reasonParameters,
  replies,
} from "../http/parameters.ts";
import { pageOf } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { type CalendarView, calendarView } from "./schemas.ts";

const cursors = keyCursors("calendars");
const newIdParameter = z.object({ id: calendarIdSchema });
const watchBody = z.strictObject({ as: addressSchema.nullish().describe("Read the calendar as this user") });

export function calendarRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const view = (calendar: Calendar): CalendarView => viewCalendar(calendar, deps.now());
  const one = {
    path: "/v1/calendars/{id}",
    request: { params: idParameter },
    responses: replies("The calendar", calendarView),
  } as const;

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/calendars",
      summary: "List calendars, by id",
      request: {
        query: pageParameters.extend({
          state: z.enum(STATES).optional(),
          search: z.string().max(MAX_SEARCH_LENGTH).optional().describe("Part of an id or a name"),
        }),
      },
      responses: replies("A page of calendars", pageOf(calendarView)),
    },
    async (c) => {
      const { limit, cursor, ...filter } = c.req.valid("query");
      const page = await listCalendars(deps, limit, cursors.read(cursor), filter);
      return c.json(
        cursors.view(page, ({ id }) => id, view),
        200,
      );
    },
  );

  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/calendars",
      summary: "Start watching up to 100 calendars",
      request: {
        query: reasonParameters,
        body: jsonBody(
          z.strictObject({ calendars: z.array(watchBody.extend(newIdParameter.shape)).max(100) }),
          true,
        ),
      },
      responses: replies("The calendars", pageOf(calendarView)),
    },
    async (c) => {
      const { calendars } = c.req.valid("json");
      const watched = await recorded(
        deps,
        callerOf(c).by,
        { ...watching(calendars), ...c.req.valid("query") },
        () => pMap(calendars, ({ id, as }) => watchCalendar(deps, id, as), { concurrency: 10 }),
      );
      return c.json({ items: watched.map(view) }, 200);
    },
  );

  app.openapi({ ...one, method: "get", "x-role": "reader", summary: "Show a calendar's state" }, async (c) =>
    c.json(view(await findCalendar(deps, c.req.valid("param").id)), 200),
  );

  app.openapi(
    {
      ...one,
      method: "put",
      "x-role": "admin",
      summary: "Start watching",
      request: { params: newIdParameter, query: reasonParameters, body: jsonBody(watchBody, false) },
    },
    async (c) => {
      const [{ id }, { as }] = [c.req.valid("param"), c.req.valid("json")];
      const request = { ...watching([{ id, as }]), ...c.req.valid("query") };
      return c.json(
        view(await recorded(deps, callerOf(c).by, request, () => watchCalendar(deps, id, as))),
        200,
      );
    },
  );

  app.openapi(
    {
      ...one,
      method: "delete",
      "x-role": "admin",
      summary: "Stop watching; the history stays",
      request: { params: idParameter, query: reasonParameters },
    },
    async (c) => {
      const { id } = c.req.valid("param");
      const request: ActivityRequest = { what: "unwatch", calendars: [id], ...c.req.valid("query") };
      return c.json(
        view(await recorded(deps, callerOf(c).by, request, () => unwatchCalendar(deps, id, callerOf(c).by))),
        200,
      );
    },
  );
}

function watching(calendars: { id: string; as?: string | null | undefined }[]): ActivityRequest {
  const readers = [...new Set(calendars.flatMap(({ as }) => as ?? []))];
  const detail = readers.length > 0 ? `Read as ${readers.join(", ")}` : null;
  return { what: "watch", calendars: calendars.map(({ id }) => id), detail };
}

function viewCalendar(calendar: Calendar, now: number): CalendarView {
  const { id, as, standIn, checkedAt, channel, watched } = calendar;
  return {
    id,
    state: stateOf(calendar, now),
    version: latestVersionOf(calendar),
    judgement: calendar.judging?.published ?? 0,
    name: calendar.name ?? null,
    type: calendar.type ?? null,
    dataOwner: calendar.dataOwner ?? null,
    as: standIn ?? as ?? null,
    checkedAt: viewTime(checkedAt),
    channelExpiresAt: watched && channel && hasLiveChannel(calendar, now) ? iso(channel.expiresAt) : null,
    error: calendar.unfinished?.error ?? (calendar.listTrouble ?? calendar.channelTrouble)?.message ?? null,
    reason: reasonOf(calendar, now) ?? null,
    formerIds: calendar.formerIds,
    renamedTo: calendar.renamedTo,
  };
}
