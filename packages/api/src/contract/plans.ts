import * as z from "zod";
import { ROLES } from "#core/calendars/role";
import { addressSchema } from "#core/identity/address";
import { granteeSchema, principalSchema } from "#core/identity/principal";
import { idParameter, paged, reasonParameters, recordParameter, timeParameter } from "./parameters.ts";
import { pageOf } from "./replies/common.ts";
import { actionView, planView } from "./replies/plans.ts";
import type { Routes } from "./route.ts";

const moment = z.union([z.int().min(0), timeParameter], "expected a version's number, or a time");
const from = moment
  .optional()
  .describe("Refuse with 409 unless this version, or that of this time, is still the latest");
const ruleIdSchema = z
  .string()
  .trim()
  .toLowerCase()
  .max(320)
  .regex(/^(default|\w+:.+)$/, "expected a rule's id, such as user:ann@example.com");
/** One principal or a list. It is no union, so that an error says what is wrong with a principal. */
const principals = z.preprocess((value) => [value].flat(), z.array(principalSchema).min(1).max(100));

const planFields = {
  ...reasonParameters.shape,
  apply: z
    .boolean()
    .default(false)
    .describe("Carry the plan out. Takes the admin role, and undo switched on"),
  requestId: z
    .string()
    .min(8)
    .max(100)
    .optional()
    .describe("A random text. Sent again, it writes nothing more, and gets the first request's outcome"),
};
const plan = {
  role: "reader",
  applyRole: "admin",
  retry: "unless applied",
  params: idParameter,
  gives: "The plan, or its results",
  reply: planView,
} as const;

export const planRoutes = {
  restore: {
    ...plan,
    endpoint: "POST /v1/calendars/{id}/restore",
    summary: "Bring the ACL back to a version",
    activity: "restore",
    body: z.strictObject({
      version: moment.describe("A version's number, or a time at which it was in force"),
      from,
      ...planFields,
    }),
  },
  revoke: {
    ...plan,
    endpoint: "POST /v1/calendars/{id}/revoke",
    summary: "Remove or lower a principal's own rules",
    activity: "revoke",
    body: z.strictObject({
      principal: principals
        .optional()
        .describe("A principal, or a list of up to 100, under all their addresses"),
      rules: z
        .array(ruleIdSchema)
        .min(1)
        .max(100)
        .optional()
        .describe("Or else exactly the rules with these ids"),
      to: z.enum(ROLES).optional().describe("Lower the rules to this role, instead of removing them"),
      keepAccepted: z.boolean().optional().describe("Spare the rules whose finding has been accepted"),
      transferTo: addressSchema
        .optional()
        .describe("If the principal is the calendar's data owner, first hand it to this user"),
      from,
      ...planFields,
    }),
  },
  grant: {
    ...plan,
    endpoint: "POST /v1/calendars/{id}/grant",
    summary: "Add or change one rule",
    activity: "grant",
    body: z.strictObject({ principal: granteeSchema, role: z.enum(ROLES), ...planFields }),
  },
  amend: {
    ...plan,
    endpoint: "POST /v1/calendars/{id}/amend",
    summary: "Set rules, each only if it still has the role that you saw",
    activity: "amend",
    body: z.strictObject({
      rules: z
        .array(
          z.strictObject({
            ruleId: ruleIdSchema,
            before: z.string().max(100).nullable(),
            after: z.enum(ROLES).nullable(),
          }),
        )
        .min(1)
        .max(12_000),
      from,
      ...planFields,
    }),
    // It may name all of a calendar's rules.
    bodyLimit: "large",
  },
  conform: {
    ...plan,
    endpoint: "POST /v1/calendars/{id}/conform",
    summary: "Make the ACL agree with the intents and the deny list",
    activity: "conform",
    body: z.strictObject({
      intent: z.string().max(64).optional().describe("Only with the intent of this name"),
      from,
      ...planFields,
    }),
  },
  listActions: {
    endpoint: "GET /v1/actions",
    summary: "What aclwatch has written to Google, newest first",
    role: "reader",
    ...paged("actions", {}),
    gives: "A page of actions",
    reply: pageOf(actionView),
  },
  getAction: {
    endpoint: "GET /v1/actions/{id}",
    summary: "Show one action",
    role: "reader",
    params: recordParameter,
    gives: "The action",
    reply: actionView,
  },
} as const satisfies Routes;
