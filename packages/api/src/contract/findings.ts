import * as z from "zod";
import { storedIdSchema } from "#core/identity/address";
import { FINDING_STATES } from "#core/policy/finding";
import { dateSchema } from "#core/queries/date-schema";
import { FILTERS_OF } from "#core/queries/filters";
import { requiredString } from "#core/required-string";
import {
  filterParameters,
  paged,
  pageParameters,
  reasonParameters,
  recordParameter,
  timeParameter,
} from "./parameters.ts";
import { itemsOf, pageOf } from "./replies/common.ts";
import { acceptanceView, findingsView } from "./replies/findings.ts";
import { agreementsView, checkView, exportView, policyView } from "./replies/intents.ts";
import type { Routes } from "./route.ts";

const shown = "What you were shown. Refuse with 409 if the finding has changed since";
const choice = z.strictObject({
  calendarId: storedIdSchema,
  ruleId: requiredString.trim().toLowerCase().min(1).max(320),
  role: z.string().max(100).optional().describe(shown),
  outsiderCount: z.int().optional().describe(shown),
});
const terms = z.strictObject({
  reason: requiredString.trim().min(1, "is required").max(500, "has at most 500 characters"),
  until: dateSchema.nullish().describe("The last day, in UTC"),
});

export const findingRoutes = {
  listFindings: {
    endpoint: "GET /v1/findings",
    summary: "List the exposures that are open, or the accepted ones, now or at a past time, worst first",
    role: "reader",
    ...paged("findings", {
      state: z.enum(FINDING_STATES).default("open"),
      at: timeParameter.optional(),
      ...filterParameters(FILTERS_OF.findings),
      members: z
        .enum(["addresses", "domains"])
        .optional()
        .describe("Adds `members` to each finding, in this form"),
    }),
    gives: "A page of findings",
    reply: findingsView,
  },
  getPolicy: {
    endpoint: "GET /v1/policy",
    summary: "Show the running intents and deny list",
    role: "reader",
    gives: "The policy",
    reply: policyView,
  },
  listAgreements: {
    endpoint: "GET /v1/policy/calendars",
    summary:
      "List the calendars to which an intent applies or on which someone is denied, and how each differs",
    role: "reader",
    ...paged("policy", {
      ...filterParameters(["calendar"]),
      intent: z.string().max(64).optional().describe("Only the calendars of this intent"),
    }),
    gives: "A page, which may be empty and still have a nextCursor",
    reply: agreementsView,
  },
  exportPolicy: {
    endpoint: "GET /v1/policy/export",
    summary: "List each calendar's sharing in the form of an intent",
    role: "reader",
    ...paged("policy", filterParameters(["calendar"])),
    gives: "A page, which may be empty and still have a nextCursor",
    reply: exportView,
  },
  checkPolicy: {
    endpoint: "POST /v1/policy/check",
    summary: "List the findings that a config would open, change and close. Nothing is stored",
    role: "reader",
    retry: "safe",
    thread: "checks",
    paging: "policy",
    body: pageParameters.extend({
      config: requiredString.describe("The config file's text, or only its `policy`"),
    }),
    // A config may have 4 MiB, and is escaped here.
    bodyLimit: "large",
    gives: "A page, which may be empty and still have a nextCursor",
    reply: checkView,
  },
  listAcceptances: {
    endpoint: "GET /v1/acceptances",
    summary: "List acceptances, newest first, the ended ones too",
    role: "reader",
    ...paged("acceptances", filterParameters(["calendar"])),
    gives: "A page of acceptances",
    reply: pageOf(acceptanceView),
  },
  acceptFinding: {
    endpoint: "POST /v1/acceptances",
    summary: "Accept a finding",
    role: "admin",
    retry: "never",
    activity: "accept",
    body: choice.extend(terms.shape),
    gives: "The acceptance",
    reply: acceptanceView,
  },
  acceptFindings: {
    endpoint: "POST /v1/acceptances/batch",
    summary: "Accept up to 100 findings",
    role: "admin",
    retry: "never",
    activity: "accept",
    body: terms.extend({ findings: z.array(choice).min(1).max(100) }),
    gives: "The acceptances",
    reply: itemsOf(acceptanceView),
  },
  getAcceptance: {
    endpoint: "GET /v1/acceptances/{id}",
    summary: "Show one acceptance",
    role: "reader",
    params: recordParameter,
    gives: "The acceptance",
    reply: acceptanceView,
  },
  withdrawAcceptance: {
    endpoint: "DELETE /v1/acceptances/{id}",
    summary: "Withdraw an acceptance; it stays on record",
    role: "admin",
    retry: "never",
    activity: "unaccept",
    params: recordParameter,
    query: reasonParameters,
    gives: "The acceptance",
    reply: acceptanceView,
  },
} as const satisfies Routes;
