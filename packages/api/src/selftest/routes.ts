import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { calendarIdSchema } from "#core/identity/address";
import { recorded } from "#service/activity/record";
import type { Dependencies } from "#service/dependencies";
import { findSelftest, startSelftest } from "#service/selftest/requests";
import { callerOf } from "../auth/caller.ts";
import { jsonBody, recordParameter, replies } from "../http/parameters.ts";
import { selftestView } from "./schemas.ts";

export function selftestRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/selftests",
      summary: "Begin a trial of the way from Google to the worker",
      request: { body: jsonBody(z.strictObject({ calendarId: calendarIdSchema.optional() }), false) },
      responses: replies("The selftest, with no hop yet", selftestView),
    },
    async (c) => {
      const { calendarId } = c.req.valid("json");
      const request = { what: "selftest" as const, calendars: calendarId ? [calendarId] : [] };
      const selftest = await recorded(deps, callerOf(c).by, request, () => startSelftest(deps, calendarId));
      return c.json(selftestView.parse({ ...selftest, finished: false }), 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/selftests/{id}",
      summary: "Show how far a selftest has got",
      request: { params: recordParameter },
      responses: replies("The selftest", selftestView),
    },
    async (c) => c.json(selftestView.parse(await findSelftest(deps, c.req.valid("param").id)), 200),
  );
}
