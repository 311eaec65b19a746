import { iso } from "#core/time";
import { readSources, savePositionSchema } from "#service/evidence/archives/save";
import { listCheckpointHeads, listCheckpoints } from "#service/evidence/checkpoints/stored";
import { readReportPage, reportPositionSchema } from "#service/evidence/report/read-report";
import { takeInTime } from "#service/page";
import { listHeads, readChain } from "#service/queries/versions";
import type { evidenceRoutes } from "../contract/evidence.ts";
import type { PageView } from "../contract/replies/common.ts";
import type { LinkView } from "../contract/replies/history.ts";
import type { Call, Handlers } from "../http/handler.ts";
import { instantOf } from "../http/times.ts";

export const evidenceHandlers: Handlers<typeof evidenceRoutes> = {
  listLinks: (call) => pageOfLinks(call.params.id, call),

  async listHeads({ cursors, deps, query }) {
    const { heads, next } = await listHeads(deps, query.limit, cursors.read());
    return cursors.reply({ items: heads, next });
  },

  async listCheckpoints({ cursors, deps, query }) {
    return cursors.view(
      await listCheckpoints(deps, query.limit, cursors.read()),
      (checkpoint) => deps.store.checkpoints.positionOf(checkpoint),
      ({ at, headCount, id }) => ({ digest: id, at: iso(at), headCount }),
    );
  },

  async listCheckpointHeads({ cursors, deps, params, query }) {
    const { items, next } = await listCheckpointHeads(deps, params.digest, {
      ...query,
      from: cursors.read(),
    });
    return cursors.reply({ items, next: next?.calendarId });
  },

  async readArchive({ cursors, deps, query }) {
    const positions = cursors.of(savePositionSchema);
    const { items, next } = await takeInTime(deps, readSources(deps, positions.read()), query.limit);
    return positions.reply({ items: items.flatMap((unit) => unit.items), next: next?.position });
  },

  async readReport({ cursors, deps, query }) {
    const now = deps.now();
    const positions = cursors.of(reportPositionSchema);
    const asked = positions.read() ?? {
      since: instantOf(query.since, { name: "since", now, edge: "start" }),
      until: Math.min(instantOf(query.until, { name: "until", now, edge: "end" }) ?? now, now),
    };
    const { since, until, ...page } = await readReportPage(deps, asked, query.limit);
    const times = { since: iso(since), until: iso(until), now: iso(now) };
    return { ...times, internalDomains: deps.config.internalDomains, ...positions.reply(page) };
  },
};

export async function pageOfLinks(
  id: string,
  { cursors, deps, query }: Omit<Call<typeof evidenceRoutes.listLinks>, "params">,
): Promise<PageView<LinkView>> {
  const page = await readChain(deps, id, query.limit, cursors.read(), query.of);
  return cursors.view(
    page,
    ({ position }) => position,
    ({ position: _, ...link }) => link,
  );
}
