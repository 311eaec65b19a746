import * as z from "zod";
import { digestSchema } from "#core/checkpoints/checkpoint";
import { CHAINS } from "#core/history/chain";
import { reportPageSchema } from "#core/report/rows";
import { idParameter, largePages, paged, timeParameter } from "./parameters.ts";
import { pageOf } from "./replies/common.ts";
import { archivePageView, checkpointView } from "./replies/evidence.ts";
import { headView, linkView } from "./replies/history.ts";
import type { Routes } from "./route.ts";

export const chainPages = paged("chain", { of: z.enum(CHAINS).optional() });

export const evidenceRoutes = {
  listLinks: {
    endpoint: "GET /v1/calendars/{id}/chain",
    summary: "A calendar's versions or judgements exactly as stored, oldest first",
    role: "reader",
    params: idParameter,
    ...chainPages,
    gives: "A page of links",
    reply: pageOf(linkView),
  },
  listHeads: {
    endpoint: "GET /v1/checkpoint",
    summary: "Each calendar's and group's latest version and its hash",
    role: "reader",
    ...paged("checkpoint", {}),
    gives: "A page of heads",
    reply: pageOf(headView),
  },
  listCheckpoints: {
    endpoint: "GET /v1/checkpoints",
    summary: "List the checkpoints that the schedule has taken, newest first",
    role: "reader",
    ...paged("checkpoints", {}),
    gives: "A page of checkpoints",
    reply: pageOf(checkpointView),
  },
  listCheckpointHeads: {
    endpoint: "GET /v1/checkpoints/{digest}/heads",
    summary: "The versions and hashes that a checkpoint holds, by calendar",
    role: "reader",
    params: z.object({ digest: digestSchema }),
    ...paged("heads", {
      ...largePages,
      unchecked: z
        .stringbool()
        .optional()
        .describe("Also if they do not have the digest, for a client that hashes them"),
    }),
    gives: "A page of heads",
    reply: pageOf(headView),
  },
  readArchive: {
    endpoint: "GET /v1/archive",
    summary: "Every source item, for `aclwatch archive save`. Takes the admin role",
    role: "admin",
    ...paged("archive", largePages),
    gives: "A page of items",
    reply: archivePageView,
  },
  readReport: {
    endpoint: "GET /v1/report",
    summary: "The rows of an auditor's report on a period",
    role: "reader",
    ...paged("report", { ...largePages, since: timeParameter, until: timeParameter.optional() }),
    gives: "A page of rows",
    reply: reportPageSchema,
  },
} as const satisfies Routes;
