// A group's own steps on the way from a listing to its alert.

import { type Calendar, stopped } from "#core/calendars/calendar";
import { groupsAmong } from "#core/groups/group";
import { addressOf } from "#core/groups/group-id";
import { isWhole } from "#core/rebuild/rebuild";
import { DAY } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { announceMembers, judgeMembers, mayBringOutsiders } from "../groups/judge-members.ts";
import { refreshSummariesAbove, refreshSummary } from "../groups/summaries.ts";
import { followGroups } from "../judgements/circumstances.ts";
import { isNamed } from "../judgements/judge-again.ts";
import { asGroup, withGroupsAbove } from "../records/nesting.ts";
import { readRebuild } from "../records/rebuild.ts";
import type { Kind } from "./kind.ts";
import { listSettled } from "./list-rules.ts";

/** Two listings of more members than this, one after the other, might not fit into a worker's time. */
const LARGE = 10_000;

export const groupKind: Kind = {
  list(deps, { calendar, head }) {
    const caller = {
      reader: deps.config.google.admin,
      signal: deps.signal,
      expectsRefusal: calendar.gap?.cause === "unreadable",
    };
    const list = (pageSize: number) => deps.admin.listMembers(addressOf(calendar.id), caller, pageSize);
    // A group may well be empty, but it takes a second listing to believe that everyone has left.
    const doubtEmpty = async (pageSize: number) => {
      const listed = await list(pageSize);
      return listed.rules.length === 0 && head?.rules.length ? { ...listed, pages: 2 } : listed;
    };
    return listSettled(deps, head, 200, doubtEmpty, !head || head.rules.length > LARGE);
  },

  explain: async (_deps, _loaded, { reason, message }) => ({
    reason,
    message: reason === "notFound" ? "notFound: Google knows no such group." : message,
  }),

  judge: (deps, group, _listing, differences) => judgeMembers(deps, group, differences),

  index: ({ store }, version) => store.members.add(version),

  async publish(deps, group, version, correlationId) {
    const isBaseline = version.version === 1;
    await deps.store.members.add(version);
    const changed = isBaseline ? version.rules : version.changes;
    const inner = (isBaseline ? version.rules : version.changes.filter(({ after }) => after)).map(
      ({ scope }) => scope,
    );
    await followGroups(deps, inner, !isBaseline || group.found !== undefined, correlationId);
    // An insider changes no summary, so no calendar has to be judged again.
    if (changed.some((each) => mayBringOutsiders(each, deps)))
      await refreshSummariesAbove(deps, group.id, correlationId);
    if (!isBaseline) await announceMembers(deps, group, version, correlationId);
  },

  async settle(deps, loaded, head, correlationId) {
    const known = loaded.watched ? await stopIfUnused(deps, loaded) : loaded;
    if (!known.watched) return known;
    await followGroups(
      deps,
      head?.rules.map(({ scope }) => scope) ?? [],
      known.found !== undefined,
      correlationId,
    );
    const group = (await refreshSummary(deps, addressOf(known.id), correlationId)) ?? known;
    const { found, gap, summary = {} } = group;
    const isNews = found !== undefined && !gap;
    const hasOutsiders = Object.keys(summary).length > 0;
    // A group that is followed again can get its summary back without a new version.
    if (hasOutsiders && (isNews || !known.summary?.owner))
      await refreshSummariesAbove(deps, group.id, correlationId);
    if (!isNews) return group;
    return deps.store.calendars.update(group, (current) =>
      current.found?.at === found.at ? { ...current, found: undefined } : current,
    );
  },
};

/** Stops following the group if no watched calendar can be reached through it. That is looked into once a day. */
async function stopIfUnused(deps: Dependencies, group: Calendar): Promise<Calendar> {
  const { config, now, store } = deps;
  const address = addressOf(group.id);
  const stop = (): Promise<Calendar> =>
    store.calendars.update(group, (current) => stopped(current, "discovery", "unconfigured", now()));
  if (groupsAmong([asGroup(address)], config).length === 0) return stop();
  // During a rebuild, the rows that lead to the group may be missing.
  if (Math.abs(now() - (group.followedAt ?? 0)) <= DAY || !isWhole(await readRebuild(deps), "grantees"))
    return group;
  return (await isNamed(deps, (await withGroupsAbove(deps, address)).map(asGroup)))
    ? store.calendars.update(group, (current) => ({ ...current, followedAt: now() }))
    : stop();
}
