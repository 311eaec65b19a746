import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { ALERT_STATES, type Alert } from "#core/alerts/alert";
import { composeMessage } from "#core/alerts/compose-message";
import { isOwner, mailboxOf } from "#core/alerts/recipient";
import type { Config } from "#core/config/config";
import { iso } from "#core/time";
import { recorded } from "#service/activity/record";
import { findAlert, listAlerts, retryAlert, sendSamples } from "#service/alerts/raise";
import type { Dependencies } from "#service/dependencies";
import { deliveriesWarnings } from "#service/records/cut";
import { callerOf } from "../auth/caller.ts";
import { jsonBody, keyCursors, pageParameters, recordParameter, replies } from "../http/parameters.ts";
import { pageOf, warnings } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { type AlertView, alertView } from "./schemas.ts";

const cursors = keyCursors("alerts");
const one = {
  request: { params: recordParameter },
  responses: replies("The alert", alertView),
};

export function alertRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const view = (alert: Alert): AlertView => viewAlert(alert, deps.config);
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/alerts",
      summary: "The delivery log, newest first",
      request: { query: pageParameters.extend({ state: z.enum(ALERT_STATES).optional() }) },
      responses: replies("A page of alerts", pageOf(alertView).extend({ warnings })),
    },
    async (c) => {
      const { limit, cursor, state } = c.req.valid("query");
      const page = await listAlerts(deps, limit, cursors.read(cursor), state);
      const body = cursors.view(page, (alert) => deps.store.alerts.positionOf(alert), view);
      return c.json({ ...body, warnings: cursor ? [] : await deliveriesWarnings(deps) }, 200);
    },
  );

  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/alerts/test",
      summary: "Send a marked sample to each destination",
      request: { body: jsonBody(z.strictObject({ destination: z.string().max(64).optional() }), false) },
      responses: replies("The samples, still pending", pageOf(alertView)),
    },
    async (c) => {
      const { destination } = c.req.valid("json");
      const request = { what: "test-alert", detail: destination } as const;
      const samples = await recorded(deps, callerOf(c).by, request, () => sendSamples(deps, destination));
      return c.json({ items: samples.map(view) }, 200);
    },
  );

  app.openapi(
    { ...one, method: "get", "x-role": "reader", path: "/v1/alerts/{id}", summary: "Show one delivery" },
    async (c) => c.json(view(await findAlert(deps, c.req.valid("param").id)), 200),
  );

  app.openapi(
    {
      ...one,
      method: "post",
      "x-role": "admin",
      path: "/v1/alerts/{id}/retry",
      summary: "Send an undelivered alert again",
    },
    async (c) => {
      const { id } = c.req.valid("param");
      const request = { what: "retry", detail: id } as const;
      return c.json(view(await recorded(deps, callerOf(c).by, request, () => retryAlert(deps, id))), 200);
    },
  );
}

function viewAlert(alert: Alert, { alerts }: Config): AlertView {
  const { id, destination, event, state, attempts, createdAt, lastAttemptAt, nextAttemptAt, lastError } =
    alert;
  const { type, data } = event;
  return {
    id,
    destination,
    destinationType: alerts.find(({ name }) => name === destination)?.type ?? null,
    recipient: mailboxOf(alert.recipient) ?? null,
    toOwner: isOwner(alert.recipient),
    type,
    calendarId: "calendarId" in data ? data.calendarId : "",
    version: "version" in data ? data.version : null,
    severity: data.severity,
    summary: composeMessage(event, undefined).headline,
    state,
    attempts,
    createdAt: iso(createdAt),
    lastAttemptAt: viewTime(lastAttemptAt),
    nextAttemptAt: state === "pending" ? iso(nextAttemptAt) : null,
    lastError: lastError ?? null,
    foldedInto: alert.foldedInto ?? null,
  };
}
