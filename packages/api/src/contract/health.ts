import { breachSchema } from "#core/history/chain";
import { largePages, paged } from "./parameters.ts";
import { pageOf } from "./replies/common.ts";
import { rebuildView, retentionView } from "./replies/evidence.ts";
import { healthView } from "./replies/health.ts";
import { overviewView, sessionView } from "./replies/queries.ts";
import type { Routes } from "./route.ts";

export const healthRoutes = {
  getHealth: {
    endpoint: "GET /v1/health",
    summary: "What is wrong with aclwatch itself now",
    role: "reader",
    gives: "The problems, if any",
    reply: healthView,
  },
  getRebuild: {
    endpoint: "GET /v1/rebuild",
    summary: "How far the latest rebuild has got",
    role: "reader",
    gives: "The rebuild",
    reply: rebuildView,
  },
  startRebuild: {
    endpoint: "POST /v1/rebuild",
    summary: "Make the search rows, findings and totals anew",
    role: "admin",
    retry: "never",
    activity: "rebuild",
    gives: "The rebuild",
    reply: rebuildView,
  },
  listRowProblems: {
    endpoint: "GET /v1/row-problems",
    summary: "Where the search rows disagree with the versions. Most pages are empty",
    role: "reader",
    ...paged("row-problems", largePages),
    gives: "A page of problems",
    reply: pageOf(breachSchema),
  },
  getRetention: {
    endpoint: "GET /v1/retention",
    summary: "How long data is kept, and what will be removed",
    role: "reader",
    gives: "The periods",
    reply: retentionView,
  },
  getOverview: {
    endpoint: "GET /v1/overview",
    summary: "Totals across all calendars",
    role: "reader",
    gives: "The totals",
    reply: overviewView,
  },
  getSession: {
    endpoint: "GET /v1/session",
    summary: "Who the caller is, what they may do, and who is an insider",
    role: "reader",
    gives: "The session",
    reply: sessionView,
  },
} as const satisfies Routes;
