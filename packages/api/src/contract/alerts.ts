import * as z from "zod";
import { ALERT_STATES } from "#core/alerts/alert";
import { paged, recordParameter } from "./parameters.ts";
import { alertView } from "./replies/alerts.ts";
import { itemsOf, pageOf } from "./replies/common.ts";
import type { Routes } from "./route.ts";

export const alertRoutes = {
  listAlerts: {
    endpoint: "GET /v1/alerts",
    summary: "The delivery log, newest first",
    role: "reader",
    ...paged("alerts", { state: z.enum(ALERT_STATES).optional() }),
    gives: "A page of alerts",
    reply: pageOf(alertView),
  },
  testAlerts: {
    endpoint: "POST /v1/alerts/test",
    summary: "Send a marked sample to each destination",
    role: "admin",
    retry: "never",
    activity: "test-alert",
    body: z.strictObject({ destination: z.string().max(64).optional() }),
    isBodyOptional: true,
    gives: "The samples, still pending",
    reply: itemsOf(alertView),
  },
  getAlert: {
    endpoint: "GET /v1/alerts/{id}",
    summary: "Show one delivery",
    role: "reader",
    params: recordParameter,
    gives: "The alert",
    reply: alertView,
  },
  retryAlert: {
    endpoint: "POST /v1/alerts/{id}/retry",
    summary: "Send an undelivered alert again",
    role: "admin",
    retry: "never",
    activity: "retry",
    params: recordParameter,
    gives: "The alert",
    reply: alertView,
  },
} as const satisfies Routes;
