// Walks the nesting of groups, up from a member or down from a group. Groups may contain each other.

import pMap from "p-map";
import { granteeOf, type Scope } from "#core/calendars/rule";
import { groupsAmong } from "#core/groups/group";
import { addressOf, CUSTOMER, groupId } from "#core/groups/group-id";
import type { Summary } from "#core/groups/outsiders";
import { summarizeDenied } from "#core/groups/summarize";
import type { DatedChange } from "#core/history/change";
import { describeMembership } from "#core/history/describe-change";
import type { Version } from "#core/history/version";
import { isOutsider } from "#core/identity/domain";
import { denialsNaming } from "#core/intents/names";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import { timeInDoubt } from "#core/unknowns/of-history";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { accountsNamedIn, colleaguesAmong } from "./accounts.ts";

const CONCURRENCY = 10;

export function asGroup(address: string): Scope {
  return { type: "group", value: address };
}

export interface Ascent {
  /** For each group that is reached, a shortest path: from a member's own group up to that one. */
  paths: Map<string, string[]>;
  /** The groups that each member, and each group that is reached, is in directly. The keys are rules' ids. */
  direct: Map<string, string[]>;
  /** The groups that are reached as their first listing showed, and through no later join. */
  firstRead: Set<string>;
  /** Memberships that may already have begun or ended at the time asked for. */
  unknowns: Unknown[];
}

/** The groups that any of `members` was in at the time `at`, or is in now, directly or not. */
export async function groupsAbove(
  { now, store }: Dependencies,
  members: Scope[],
  at?: number,
): Promise<Ascent> {
  const ascent: Ascent = { paths: new Map(), direct: new Map(), firstRead: new Set(), unknowns: [] };
  const { direct, firstRead, paths, unknowns } = ascent;
  const joinsOf = async (member: Scope): Promise<DatedChange[]> => {
    const last = new Map<string, DatedChange>();
    const next = new Map<string, DatedChange>();
    for await (const change of store.members.of(member)) {
      const key = `${change.calendarId} ${change.ruleId}`;
      if (at === undefined || Date.parse(change.observedAt) <= at) last.set(key, change);
      else if (!next.has(key)) next.set(key, change);
    }
    for (const change of next.values()) {
      const what = `It may already have been so that ${describeMembership(addressOf(change.calendarId), change)}: that`;
      if (change.kind !== "changed") unknowns.push(...timeInDoubt(change, what, at ?? 0, now()));
    }
    return [...last.values()]
      .filter(({ after }) => after)
      .sort((a, b) => compareText(a.calendarId, b.calendarId));
  };

  for (
    let level = members.map((member) => ({ member, path: [] as string[], joinedAt: "" }));
    level.length > 0;
  ) {
    const found = await pMap(level, ({ member }) => joinsOf(member), { concurrency: CONCURRENCY });
    for (const [index, { member }] of level.entries())
      direct.set(granteeOf(member), found[index]?.map(({ calendarId }) => addressOf(calendarId)) ?? []);
    level = level.flatMap(({ path, ...below }, index) =>
      (found[index] ?? []).flatMap(({ calendarId, observedAt, version }) => {
        const address = addressOf(calendarId);
        if (paths.has(address)) return [];
        paths.set(address, [...path, address]);
        const joinedAt = version > 1 && observedAt > below.joinedAt ? observedAt : below.joinedAt;
        if (version === 1 && joinedAt <= observedAt) firstRead.add(address);
        return { member: asGroup(address), path: [...path, address], joinedAt };
      }),
    );
  }
  return ascent;
}

/** For each group that the members are in directly, a shortest path from it to each group that it leads to. */
export function pathsFrom({ direct }: Ascent, members: Scope[]): Map<string, string[][]> {
  const own = new Set(members.flatMap((member) => direct.get(granteeOf(member)) ?? []));
  const all = [...own].flatMap((first) => {
    // A Map's iterator also visits the entries that are added meanwhile.
    const paths = new Map([[first, [first]]]);
    for (const [address, path] of paths)
      for (const outer of direct.get(groupId(address)) ?? [])
        if (!paths.has(outer)) paths.set(outer, [...path, outer]);
    return [...paths.values()];
  });
  return Map.groupBy(all, (path) => path.at(-1) ?? "");
}

/** The group's address, and those of all the groups that it is in now. */
export async function withGroupsAbove(deps: Dependencies, address: string): Promise<string[]> {
  return [...new Set([address, ...(await groupsAbove(deps, [asGroup(address)])).paths.keys()])];
}

export interface Nested {
  /** From this group up to the one at which the walk began. */
  path: [string, ...string[]];
  /** Undefined if its members at that time are not known. */
  version: Version | undefined;
  next?: Version | undefined;
}

/** Yields a group and then those within it, each once, the nearest first, as they were at `at` or are now. */
export async function* groupsWithin(
  { config, store }: Dependencies,
  address: string,
  at?: number,
): AsyncGenerator<Nested> {
  // A Map's iterator also visits the entries that are added meanwhile.
  const paths = new Map<string, Nested["path"]>([[address, [address]]]);
  for (const [own, path] of paths) {
    const { found: version, next } =
      at === undefined
        ? { found: await store.versions.head(groupId(own)), next: undefined }
        : await store.versions.at(groupId(own), iso(at));
    yield { path, version, next };
    for (const inner of groupsAmong(version?.rules.map(({ scope }) => scope) ?? [], config))
      if (!paths.has(inner)) paths.set(inner, [inner, ...path]);
  }
}

/** Without `colleagues`, an insider's alias in another domain counts as an outsider. */
export function isOutsideMember(
  { value }: Scope,
  { config, self }: Dependencies,
  colleagues?: Set<string>,
): boolean {
  return value !== undefined && isOutsider(value, { config, self, calendarId: "", colleagues });
}

/**
 * The outsiders in the group and in those nested in it, at the time `at` or now; and the member for everyone in the
 * company. `denied` sums up those on the deny list. `hasNewGroup` says that some are in a group that
 * has only just been read, and is no part of an onboarding. `isFirstRead` says that the latest news of them all is a baseline.
 */
export async function outsidersWithin(
  deps: Dependencies,
  address: string,
  at?: number,
): Promise<{
  within: Scope[];
  hasNewGroup: boolean;
  isFirstRead: boolean;
  denied: Summary;
  colleagues: Set<string>;
}> {
  const within: Scope[] = [];
  const denied: Scope[] = [];
  const { config } = deps;
  const denialsOf = denialsNaming(
    config.policy.deny,
    config,
    await accountsNamedIn(deps, config.policy.deny),
  );
  const joined = new Set<string | undefined>();
  let hasNewGroup = false;
  let newest = { observedAt: "", version: 0 };
  for await (const { path, version } of groupsWithin(deps, address, at)) {
    const group = await deps.store.calendars.get(groupId(path[0]));
    hasNewGroup ||= version !== undefined && group?.found !== undefined;
    // A group that has just joined another is first read a moment later. That is part of the join, and no onboarding.
    const isReadForJoin = version?.version === 1 && path.some((each) => joined.has(each));
    if (version && !isReadForJoin && version.observedAt >= newest.observedAt) newest = version;
    for (const { kind, scope } of version?.changes ?? [])
      if (kind === "granted" && scope.type === "group") joined.add(scope.value);
    // The members of a group that we had stopped following are out of date until it has been listed again.
    if (!version || group?.gap?.cause === "stopped") continue;
    for (const { scope } of version.rules) {
      if (scope.type === CUSTOMER || isOutsideMember(scope, deps)) within.push(scope);
      if (denialsOf(scope).length > 0) denied.push(scope);
    }
  }
  const colleagues = await colleaguesAmong(deps, within);
  return {
    within: within.filter(({ value = "" }) => !colleagues.has(value)),
    hasNewGroup,
    isFirstRead: newest.version === 1,
    colleagues,
    denied: summarizeDenied(denied, denialsOf),
  };
}
