import { latestVersionOf, reasonOf, stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { addressOf, groupId } from "#core/groups/group-id";
import { outsidersOn, type Summary } from "#core/groups/outsiders";
import { NO_LIMITS } from "#core/unknowns/unknown";
import { listGroups } from "#service/calendars";
import { keptAddressOf } from "#service/directory/group-names";
import { summarizeVersions } from "#service/queries/changes";
import { limitsOfEvents } from "#service/queries/event-answers";
import { membershipChangesOf } from "#service/queries/event-lists";
import { limitsOf } from "#service/queries/unknowns";
import { groupAt, listDirectMembers, listViewers } from "#service/queries/viewers";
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
    return { group: address, memberCount, ...viewMoment(answer, at), items, nextCursor: cursors.write(next) };
  },

  async listGroupVersions({ cursors, deps, params, query }) {
    const versions = cursors.of(versionParameter);
    // An alias that was once followed by itself has versions of its own, which are the earlier ones.
    const id = groupId(await keptAddressOf(deps, params.address, 0));
    const page = await summarizeVersions(deps, id, query.limit, versions.read());
    const question = { needs: [], calendar: id, since: undefined, until: deps.now() };
    return versions.reply({ ...page, ...(query.cursor ? NO_LIMITS : await limitsOf(deps, question)) });
  },

  listGroupLinks: (call) => pageOfLinks(groupId(call.params.address), call),

  async listPeople({ cursors, deps, params: { id }, query }) {
    const at = atOf(query, deps.now());
    const { items, next, ...answer } = await listViewers(deps, id, { ...query, at, from: cursors.read() });
    return { calendarId: id, ...viewMoment(answer, at), items, nextCursor: cursors.write(next) };
  },

  async listMembershipChanges({ cursors, deps, params, query }) {
    const page = await membershipChangesOf(deps, params.id, { limit: query.limit, from: cursors.read() });
    const search = { calendar: params.id, type: ["member"], limit: query.limit, from: undefined };
    return cursors.reply({ ...page, ...(query.cursor ? NO_LIMITS : await limitsOfEvents(deps, search)) });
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
