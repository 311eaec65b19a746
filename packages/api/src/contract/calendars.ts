import * as z from "zod";
import { STATES } from "#core/calendars/calendar";
import { MAX_SEARCH_LENGTH } from "#core/calendars/typed-calendar";
import { addressSchema, calendarIdSchema } from "#core/identity/address";
import { idParameter, paged, pageParameters, reasonParameters, timeParameter } from "./parameters.ts";
import { calendarView } from "./replies/calendars.ts";
import { itemsOf, pageOf } from "./replies/common.ts";
import { aclView, diffView, versionView } from "./replies/history.ts";
import type { Routes } from "./route.ts";

const newIdParameter = z.object({ id: calendarIdSchema });
const watchBody = z.strictObject({ as: addressSchema.nullish().describe("Read the calendar as this user") });
const momentParameter = timeParameter.describe("A version's number, `latest`, or a time");

export const calendarRoutes = {
  listCalendars: {
    endpoint: "GET /v1/calendars",
    summary: "List calendars, by id",
    role: "reader",
    ...paged("calendars", {
      state: z.enum(STATES).optional(),
      search: z.string().max(MAX_SEARCH_LENGTH).optional().describe("Part of an id or a name"),
    }),
    gives: "A page of calendars",
    reply: pageOf(calendarView),
  },
  watchCalendars: {
    endpoint: "POST /v1/calendars",
    summary: "Start watching up to 100 calendars",
    role: "admin",
    retry: "never",
    activity: "watch",
    query: reasonParameters,
    body: z.strictObject({ calendars: z.array(watchBody.extend(newIdParameter.shape)).max(100) }),
    gives: "The calendars",
    reply: itemsOf(calendarView),
  },
  getCalendar: {
    endpoint: "GET /v1/calendars/{id}",
    summary: "Show a calendar's state",
    role: "reader",
    params: idParameter,
    gives: "The calendar",
    reply: calendarView,
  },
  watchCalendar: {
    endpoint: "PUT /v1/calendars/{id}",
    summary: "Start watching",
    role: "admin",
    retry: "never",
    activity: "watch",
    params: newIdParameter,
    query: reasonParameters,
    body: watchBody,
    isBodyOptional: true,
    gives: "The calendar",
    reply: calendarView,
  },
  unwatchCalendar: {
    endpoint: "DELETE /v1/calendars/{id}",
    summary: "Stop watching; the history stays",
    role: "admin",
    retry: "never",
    activity: "unwatch",
    params: idParameter,
    query: reasonParameters,
    gives: "The calendar",
    reply: calendarView,
  },
  getAcl: {
    endpoint: "GET /v1/calendars/{id}/acl",
    summary: "Who can see a calendar: now, at a time or in a version",
    role: "reader",
    params: idParameter,
    query: z
      .strictObject({ at: timeParameter.optional(), version: momentParameter.optional() })
      .refine(({ at, version }) => at === undefined || version === undefined, {
        path: ["at"],
        error: "give either at or version, not both",
      }),
    gives: "The rules",
    reply: aclView,
  },
  listVersions: {
    endpoint: "GET /v1/calendars/{id}/versions",
    summary: "List a calendar's versions, newest first",
    role: "reader",
    params: idParameter,
    ...paged("versions", {}),
    gives: "A page of versions",
    reply: pageOf(versionView),
  },
  getDiff: {
    endpoint: "GET /v1/calendars/{id}/diff",
    summary: "What differs between two versions or times",
    role: "reader",
    params: idParameter,
    ...paged("diff", {
      from: momentParameter,
      to: momentParameter.default("latest"),
      limit: pageParameters.shape.limit.unwrap().optional().describe("By default, as many as fit a reply"),
    }),
    gives: "The net changes",
    reply: diffView,
  },
} as const satisfies Routes;
