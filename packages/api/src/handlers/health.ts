import { headlinesFor } from "#core/health/problem";
import { isFinished, type Rebuild } from "#core/rebuild/rebuild";
import { iso } from "#core/time";
import { checkPositionSchema, checkRows } from "#service/evidence/rebuild/check-rows";
import { retentionOutlook } from "#service/evidence/retention/outlook";
import { allProblems } from "#service/health/report";
import { takeInTime } from "#service/page";
import { readOverview } from "#service/queries/overview";
import { readRebuild, requestRepair } from "#service/unknowns/rebuild";
import type { healthRoutes } from "../contract/health.ts";
import type { RebuildView } from "../contract/replies/evidence.ts";
import type { Handlers } from "../http/handler.ts";
import { viewLimits, viewTime } from "../http/views.ts";

export const healthHandlers: Handlers<typeof healthRoutes> = {
  async getHealth({ deps }) {
    const problems = (await allProblems(deps)).map(({ part, since, error }) => ({
      part,
      since: iso(since),
      error,
      summary: headlinesFor(part).degraded,
    }));
    return { ok: problems.length === 0, problems };
  },

  getRebuild: async ({ deps }) => viewRebuild(await readRebuild(deps)),

  startRebuild: async ({ deps, record }) => viewRebuild(await record({}, () => requestRepair(deps))),

  async listRowProblems({ cursors, deps, query }) {
    const positions = cursors.of(checkPositionSchema);
    const { items, next } = await takeInTime(deps, checkRows(deps, positions.read()), query.limit);
    return positions.reply({ items: items.flatMap(({ breaches }) => breaches), next: next?.position });
  },

  async getRetention({ deps }) {
    const { cut, lines, plans } = await retentionOutlook(deps);
    const periods = plans.map(({ before, count = null, from, ...plan }) => ({
      ...plan,
      before: iso(before),
      from: viewTime(from),
      count,
    }));
    return { keptSince: viewTime(cut || undefined), periods, summary: lines };
  },

  async getOverview({ deps }) {
    const { limits, ...overview } = await readOverview(deps);
    return { ...overview, ...viewLimits(limits) };
  },

  getSession: ({ caller, demo, deps: { config, self } }) => ({
    by: caller.by,
    admin: caller.role === "admin",
    undo: config.undo.enabled,
    people: config.people !== undefined,
    demo,
    internalDomains: config.internalDomains,
    serviceAccount: self ?? null,
  }),
};

function viewRebuild(rebuild: Rebuild): RebuildView {
  const { startedAt, finishedAt, done, damaged } = rebuild;
  return {
    finished: isFinished(rebuild),
    startedAt: iso(startedAt),
    finishedAt: viewTime(finishedAt),
    done,
    damaged,
  };
}
