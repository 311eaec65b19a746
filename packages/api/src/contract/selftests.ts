import * as z from "zod";
import { calendarIdSchema } from "#core/identity/address";
import { recordParameter } from "./parameters.ts";
import { selftestView } from "./replies/health.ts";
import type { Routes } from "./route.ts";

export const selftestRoutes = {
  startSelftest: {
    endpoint: "POST /v1/selftests",
    summary: "Begin a trial of the way from Google to the worker",
    role: "admin",
    retry: "never",
    activity: "selftest",
    body: z.strictObject({ calendarId: calendarIdSchema.optional() }),
    isBodyOptional: true,
    gives: "The selftest, with no hop yet",
    reply: selftestView,
  },
  getSelftest: {
    endpoint: "GET /v1/selftests/{id}",
    summary: "Show how far a selftest has got",
    role: "reader",
    params: recordParameter,
    gives: "The selftest",
    reply: selftestView,
  },
} as const satisfies Routes;
