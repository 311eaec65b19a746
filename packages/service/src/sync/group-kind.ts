// The steps of a sync that are a group's own.

import type { Calendar } from "#core/calendars/record";
import type { Rule } from "#core/calendars/rule";
import { noLongerNew } from "#core/calendars/transitions/discovery";
import { followed, listNow, newGroup, stillNeeded, withEntries } from "#core/calendars/transitions/group";
import { stopped } from "#core/calendars/transitions/identity";
import { groupBehind, groupsAmong, groupsInPolicy, spelledAsBefore } from "#core/groups/group";
import { addressOf, groupId } from "#core/groups/group-id";
import type { Listing } from "#core/history/version";
import { isWhole } from "#core/rebuild/rebuild";
import { DAY } from "#core/time";
import { asFailure, GoogleError, refusalOf } from "#google/errors";
import type { Dependencies, GoogleDependencies } from "../dependencies.ts";
import { readAccounts } from "../directory/accounts.ts";
import { isGroupRead, spellingsOf } from "../directory/group-names.ts";
import { isNamed, judgeAgain } from "../directory/judge-again.ts";
import { noteGroupsRefused, withScopeRemedy } from "../directory/missing-scopes.ts";
import { asGroup, withGroupsAbove } from "../directory/nesting.ts";
import { followGroups, isGroupGone } from "../findings/circumstances.ts";
import { announceMembers, judgeMembers, mayExpose } from "../groups/judge-members.ts";
import { reselect } from "../groups/reselect.ts";
import { refreshSummariesAbove, refreshSummary } from "../groups/summaries.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import { matchMembership } from "./fit-entry.ts";
import type { Kind } from "./kind.ts";
import { listSettled } from "./list-rules.ts";
import type { Loaded } from "./load.ts";

/** Two listings of more members than this, one after the other, might not fit into a worker's time. */
const LARGE = 10_000;

export const groupKind: Kind = {
  hasPushes: false,

  // Groups are all read as the administrator, but from another API, so they have a share of their own.
  quotaOf: () => "groups",

  async list(deps, { calendar, head }) {
    const caller = {
      reader: deps.config.google.admin,
      signal: deps.signal,
      expectsRefusal: calendar.gap?.cause === "unreadable",
    };
    // A group may well be empty, but it takes a second listing to believe that everyone has left.
    const doubtEmpty = async (pageSize: number) => {
      const { pages, rules } = await deps.admin.listMembers(addressOf(calendar.id), caller, pageSize);
      return {
        rules: spelledAsBefore(rules, head?.rules),
        pages: rules.length === 0 && head?.rules.length ? 2 : pages,
      };
    };
    const startedAt = deps.now();
    const isPaired = !head || head.rules.length > LARGE;
    const listing = await listSettled(deps, head, 200, doubtEmpty, isPaired).catch(asFailure);
    if (!(listing instanceof GoogleError)) return listing;
    if (!head?.rules.length || !(await isDeleted(deps, calendar, listing))) throw listing;
    return { rules: [], startedAt, endedAt: deps.now(), refusal: listing };
  },

  async explain(deps, { calendar, head }, error) {
    const { reason, message } = withScopeRemedy(error);
    // A deleted group has been given an empty version by now, so this one exists and its members are not known.
    if (reason === "notFound" && head?.rules.length)
      return {
        reason: "membersNotFound",
        message: "membersNotFound: Google knows the group, but does not list its members.",
      };
    if (reason === "forbidden" && (await isHidden(deps, calendar)))
      return {
        reason: "hidden",
        message: "hidden: Google shows nobody its members, as with Classroom's groups.",
      };
    return { reason, message: reason === "notFound" ? "notFound: Google knows no such group." : message };
  },

  async reportRefusal(deps, group, refusal) {
    // Google refuses all groups for the same reasons, so they are one problem. A deleted group is a finding instead.
    if (!isGroupGone(group) && refusal.reason !== "hidden") await noteGroupsRefused(deps, refusal, group.id);
  },

  prepare: readNewlyNested,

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
    if (changed.some((each) => mayExpose(each, deps)))
      await refreshSummariesAbove(deps, group.id, correlationId);
    // A deletion is told by the finding on the group's rule, or as its leaving the group that it was in.
    const isDeletion = isGroupGone(group) && version.rules.length === 0;
    if (!isBaseline && !isDeletion) await announceMembers(deps, group, version, correlationId);
    const moved = isBaseline ? version.rules : version.changes.filter(({ kind }) => kind !== "changed");
    await reselect(
      deps,
      group.id,
      moved.map(({ scope }) => scope),
      correlationId,
    );
  },

  async settle(deps, loaded, head, correlationId) {
    const known = loaded.watched ? await stopIfUnused(deps, loaded, correlationId) : loaded;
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
    return isNews ? deps.store.calendars.update(group, (current) => noLongerNew(current, found.at)) : group;
  },

  reconsider: ({ config, now }, group) =>
    config.people ? listNow(group, now()) : stopped(group, "discovery", "unconfigured", now()),

  match: matchMembership,

  awaitingEntries: withEntries,
};

/** One refused listing must not end everybody's access, so Google is asked about the group itself too. */
async function isDeleted(
  { admin, config, signal }: GoogleDependencies,
  { id }: Calendar,
  { reason }: GoogleError,
): Promise<boolean> {
  if (reason !== "notFound") return false;
  const caller = { reader: config.google.admin, signal, expectsRefusal: true };
  return (await refusalOf(admin.findGroup(caller, addressOf(id))))?.reason === "notFound";
}

/** Whether Google has always refused this one group, while it lets the administrator read groups. */
async function isHidden(
  { admin, config, signal }: GoogleDependencies,
  { gap, id, version }: Calendar,
): Promise<boolean> {
  if (version > 0 || gap?.reason === "hidden") return version === 0;
  const caller = { reader: config.google.admin, signal, expectsRefusal: true };
  const refusal = await refusalOf(admin.findGroup(caller, addressOf(id)));
  return refusal?.reason === "forbidden" && !(await refusalOf(admin.listGroups(caller, undefined, 1)));
}

/**
 * Stops following the group if no watched calendar can be reached through it, and the policy does not need it. That is
 * looked into once a day. An alias is given up for the main address at once.
 */
async function stopIfUnused(deps: Dependencies, group: Calendar, correlationId: string): Promise<Calendar> {
  const { config, now, store } = deps;
  const address = addressOf(group.id);
  const stop = (): Promise<Calendar> =>
    store.calendars.update(group, (current) => stopped(current, "discovery", "unconfigured", now()));
  if (groupsAmong([asGroup(address)], config).length === 0) return stop();
  const main = groupBehind(asGroup(address), await readAccounts(deps, [address]), config) ?? address;
  if (main !== address && !(await isNeededAsSpelled(deps, address))) {
    // The alias stands in until the group has been read under its main address.
    await followGroups(deps, [asGroup(main)], false, correlationId);
    if (!(await isGroupRead(store, main)))
      return group.gap ? group : store.calendars.update(group, (current) => listNow(current, now()));
    await judgeAgain(deps, await spellingsOf(deps, [main]), correlationId);
    return stop();
  }
  // During a rebuild, the rows that lead to the group may be missing.
  if (Math.abs(now() - (group.followedAt ?? 0)) <= DAY || !isWhole(await readRebuild(deps), "grantees"))
    return group;
  const above = await withGroupsAbove(deps, address);
  return groupsInPolicy(config).some((each) => above.includes(each)) ||
    (await isNamed(deps, await spellingsOf(deps, above)))
    ? store.calendars.update(group, (current) => stillNeeded(current, now()))
    : stop();
}

/** The policy, and another group's list of members, are taken as they spell a group. */
async function isNeededAsSpelled(deps: Dependencies, alias: string): Promise<boolean> {
  return groupsInPolicy(deps.config).includes(alias) || (await withGroupsAbove(deps, alias)).length > 1;
}

/**
 * Reads the groups that have just been put into another, if they are new to us, so that the one alert for that can
 * tell of the outsiders within them. A group that fails here is read later, and its findings are told then.
 */
async function readNewlyNested(
  deps: GoogleDependencies,
  { head }: Loaded,
  { rules }: Listing,
  sync: (id: string) => Promise<unknown>,
): Promise<void> {
  if (!head) return;
  const { config, now, store } = deps;
  const nestedIn = (members: Rule[]): string[] =>
    groupsAmong(
      members.map(({ scope }) => scope),
      config,
    );
  const addresses = new Set(nestedIn(rules)).difference(new Set(nestedIn(head.rules)));
  // A Set's iterator also visits what is added meanwhile.
  for (const address of addresses) {
    const known = (await store.calendars.get(groupId(address))) ?? newGroup(address);
    if (known.watched && known.gap?.cause !== "stopped") continue;
    await store.calendars.update(known, (current) => followed(current, false, now()));
    await sync(known.id).catch(asFailure);
    const read = (await store.calendars.get(known.id)) ?? known;
    await store.calendars.update(read, (current) => followed(current, true, now()));
    for (const inner of nestedIn((await store.versions.head(known.id))?.rules ?? [])) addresses.add(inner);
  }
}
