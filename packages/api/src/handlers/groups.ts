import { latestVersionOf, reasonOf, stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { addressOf, groupId } from "#core/groups/group-id";
import { outsidersOn, type Summary } from "#core/groups/outsiders";
import { listGroups } from "#service/calendars";
import { summarizeVersions } from "#service/queries/changes";
import { membershipChangesOf } from "#service/queries/event-lists";
import { groupAt, listDirectMembers, listViewers } from "#service/queries/viewers";
import { cutWarnings } from "#service/unknowns/cut";
import type { groupRoutes } from "../contract/groups.ts";
import { versionParameter } from "../contract/parameters.ts";
import type { GroupView } from "../contract/replies/groups.ts";
import type { Handlers } from "../http/handler.ts";
import { atOf } from "../http/times.ts";
import { viewMoment, viewTime } from "../http/views.ts";
import { pageOfLinks } from "./evidence.ts";

export const groupHandlers: Handlers<typeof groupRoutes> = {
  async listGroups({ cursors, deps, query }) {
    const page = await listGroups(deps, query.limit, cursors.read());
    return cursors.view(
      page,
      ({ id }) => id,
      (group) => viewGroup(group, group.summary, deps.now()),
    );
  },

  async getGroup({ deps, params, query }) {
    const { group, summary } = await groupAt(deps, params.address, atOf(query, deps.now()));
    return viewGroup(group, summary, deps.now());
  },

  async listMembers({ cursors, deps, params: { address }, query }) {
    const at = atOf(query, deps.now());
    const { items, next, ...answer } = await listDirectMembers(deps, address, {
      ...query,
      at,
      from: cursors.read(),
    });
    const memberCount = answer.version.rules.length;
    return cursors.reply({ group: address, memberCount, ...viewMoment(answer, at), items, next });
  },

  async listGroupVersions({ cursors, deps, params, query }) {
    const versions = cursors.of(versionParameter);
    const page = await summarizeVersions(deps, groupId(params.address), query.limit, versions.read());
    return { ...versions.reply(page), warnings: await cutWarnings(deps, query) };
  },

  listGroupLinks: (call) => pageOfLinks(groupId(call.params.address), call),

  async listPeople({ cursors, deps, params: { id }, query }) {
    const at = atOf(query, deps.now());
    const { items, next, ...answer } = await listViewers(deps, id, { ...query, at, from: cursors.read() });
    return cursors.reply({ calendarId: id, ...viewMoment(answer, at), items, next });
  },

  async listMembershipChanges({ cursors, deps, params, query }) {
    const page = await membershipChangesOf(deps, params.id, { limit: query.limit, from: cursors.read() });
    return { ...cursors.reply(page), warnings: await cutWarnings(deps, query) };
  },
};

function viewGroup(group: Calendar, summary: Summary | undefined, now: number): GroupView {
  const { id, checkedAt, listTrouble } = group;
  // Google has no pushes for groups, so polling is all the watching that there is.
  const isSound = stateOf(group, now) === "polling";
  return {
    id,
    address: addressOf(id),
    state: isSound ? "watching" : stateOf(group, now),
    version: latestVersionOf(group),
    checkedAt: viewTime(checkedAt),
    error: listTrouble?.message ?? null,
    reason: isSound && !listTrouble ? null : (reasonOf(group, now) ?? null),
    ...(outsidersOn(summary?.owner, []) ?? { outsiderCount: 0, outsiders: [] }),
  };
}
