import * as z from "zod";
import { SCOPE_TYPES } from "#core/calendars/rule";
import { searchedPrincipalSchema } from "#core/identity/principal";
import { FILTERS_OF } from "#core/queries/filters";
import { filterParameters, idParameter, paged, periodParameters, timeParameter } from "./parameters.ts";
import { accessPageView, changesView, eventsView } from "./replies/queries.ts";
import type { Routes } from "./route.ts";

export const queryRoutes = {
  listEvents: {
    endpoint: "GET /v1/events",
    summary: "What has happened, of every kind, newest first",
    role: "reader",
    ...paged("events", { ...periodParameters, ...filterParameters(FILTERS_OF.events) }),
    gives: "A page of events, which may be empty and still have a nextCursor",
    reply: eventsView,
  },
  listChanges: {
    endpoint: "GET /v1/changes",
    summary: "Search the changes of rules across calendars, newest first",
    role: "reader",
    ...paged("changes", {
      ...periodParameters,
      ...filterParameters(FILTERS_OF.changes),
      unobserved: z
        .stringbool()
        .optional()
        .describe("In place of our changes, the audit log's entries that match none of them"),
    }),
    gives: "A page of changes, which may be empty and still have a nextCursor",
    reply: changesView,
  },
  listCalendarAccess: {
    endpoint: "GET /v1/calendars/{id}/access",
    summary: "Who had access to a calendar at any time in a period",
    role: "reader",
    params: idParameter,
    ...paged("stretches", {
      ...periodParameters,
      since: timeParameter,
      people: z.stringbool().optional().describe("Also the members of its groups"),
    }),
    gives: "A page of access, one item for each stretch of it",
    reply: accessPageView,
  },
  listAccess: {
    endpoint: "GET /v1/access",
    summary: "Which calendars someone can see, or could at a time or in a period",
    role: "reader",
    ...paged("access", {
      principal: searchedPrincipalSchema.describe("An address, everyone in a domain, `public` or a rule id"),
      at: timeParameter.optional(),
      ...periodParameters,
      via: z.enum(SCOPE_TYPES).optional(),
      shared: z.stringbool().optional().describe("Only what everyone has too; if false, only what is theirs"),
    }),
    gives: "A page of access, one item for each rule that gives it, or each stretch",
    reply: accessPageView,
  },
} as const satisfies Routes;
