import * as z from "zod";
import { CALLER_ROLES } from "#core/auth/caller";
import { CALLBACK_PATH } from "#core/auth/sign-in";
import { tokenNameSchema } from "#core/auth/token";
import { calendarIdSchema } from "#core/identity/address";
import { paged, periodParameters } from "./parameters.ts";
import { activityView, newTokenView, signInView, tokenView } from "./replies/auth.ts";
import { pageOf } from "./replies/common.ts";
import type { Routes } from "./route.ts";

const nameParameter = z.object({ name: tokenNameSchema });

export const authRoutes = {
  getSignIn: {
    endpoint: "GET /auth/status",
    summary: "Whether people can sign in, and whether this browser has",
    role: "anyone",
    gives: "The state of sign-in",
    reply: signInView,
  },
  beginSignIn: {
    endpoint: "GET /auth/login",
    summary: "Begin to sign in",
    role: "anyone",
    query: z.object({
      next: z.string().optional().describe("The dashboard's page to end on, such as #/findings"),
      anew: z.string().optional().describe("If given, the provider asks which account to use"),
    }),
    gives: "To the provider",
  },
  finishSignIn: {
    endpoint: `GET ${CALLBACK_PATH}`,
    summary: "Where the provider sends a person back",
    role: "anyone",
    gives: "To the dashboard, with the session's cookie",
  },
  signOut: {
    endpoint: "POST /auth/logout",
    summary: "End this browser's session",
    role: "anyone",
    retry: "never",
    gives: "Nothing",
    reply: z.object({}),
  },
  listTokens: {
    endpoint: "GET /v1/tokens",
    summary: "List the named tokens, by name",
    role: "reader",
    ...paged("tokens", {}),
    gives: "A page of tokens",
    reply: pageOf(tokenView),
  },
  createToken: {
    endpoint: "POST /v1/tokens",
    summary: "Make a named token",
    role: "admin",
    retry: "never",
    activity: "create-token",
    body: z.strictObject({
      name: tokenNameSchema,
      role: z.enum(CALLER_ROLES),
      expires: z.string().max(100).nullish().describe("A duration such as 90d, a last day in UTC, or a time"),
    }),
    gives: "The token",
    reply: newTokenView,
  },
  takeOverToken: {
    endpoint: "POST /v1/tokens/{name}/take-over",
    summary: "Have a named token get its role from the caller",
    role: "admin",
    retry: "never",
    activity: "take-over-token",
    params: nameParameter,
    gives: "The token, whose text stays the same",
    reply: tokenView,
  },
  revokeToken: {
    endpoint: "DELETE /v1/tokens/{name}",
    summary: "Revoke a named token",
    role: "admin",
    retry: "never",
    activity: "revoke-token",
    params: nameParameter,
    gives: "The token that was revoked",
    reply: tokenView,
  },
  listActivity: {
    endpoint: "GET /v1/activity",
    summary: "Who did what in aclwatch, newest first",
    role: "reader",
    ...paged("activity", {
      ...periodParameters,
      by: z.string().trim().max(254).optional().describe("An address, or token:<name>"),
      calendar: calendarIdSchema.optional(),
    }),
    gives: "A page of activity",
    reply: pageOf(activityView),
  },
} as const satisfies Routes;
