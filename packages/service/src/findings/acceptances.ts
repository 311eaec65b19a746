// The worker's side of acceptances: it ends those that no longer hold.

import pMap from "p-map";
import {
  type Acceptance,
  acceptancePrefix,
  causeInChange,
  type Ending,
  type EndingCause,
  ended,
  endingOf,
  newestByRule,
} from "#core/acceptances/acceptance";
import type { Calendar } from "#core/calendars/record";
import { fingerprint } from "#core/digest";
import { addressOf } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import { identityOf } from "#core/identity/person";
import type { Circumstances } from "#core/policy/circumstances";
import { type Exposure, hasMoreDenied, isGraver } from "#core/policy/finding";
import { judgeRisk, severityOf } from "#core/policy/judge-severity";
import type { Dependencies } from "../dependencies.ts";
import { outsidersWithin } from "../directory/nesting.ts";
import { historyCut } from "../unknowns/cut.ts";
import { gapAt } from "../unknowns/gaps.ts";

const concurrency = 10;

/** All of the calendar's acceptances, the ended ones too. */
export async function acceptancesOf({ store }: Dependencies, calendar: Calendar): Promise<Acceptance[]> {
  return calendar.hasAcceptances ? store.acceptances.beside(acceptancePrefix(calendar.id)) : [];
}

/** The ids of the rules whose acceptance is in force. */
export async function acceptedRules(deps: Dependencies, calendar: Calendar): Promise<Set<string>> {
  const standing = (await acceptancesOf(deps, calendar)).filter((each) => !endingOf(each, deps.now()));
  return new Set(standing.map(({ ruleId }) => ruleId));
}

export function describeSpared(calendarId: string, ruleId: string): string {
  return `${ruleId} on ${calendarId} is left alone, as its finding has been accepted.`;
}

export function end({ store }: Dependencies, acceptance: Acceptance, ending: Ending): Promise<Acceptance> {
  return store.acceptances.update(acceptance, (current) => ended(current, ending));
}

/** Ends the acceptances of the rules that the version widens or removes, even if a later one puts them back. */
export async function endAcceptancesIn(
  deps: Dependencies,
  calendar: Calendar,
  version: Version,
): Promise<void> {
  const causes = new Map(
    version.changes.flatMap(({ after, before, ruleId }) => {
      const cause = causeInChange(before, after);
      return cause ? [[ruleId, cause]] : [];
    }),
  );
  const endOne = async (acceptance: Acceptance): Promise<void> => {
    const cause = acceptance.version < version.version && causes.get(acceptance.ruleId);
    if (cause) await end(deps, acceptance, { cause, at: Date.parse(version.observedAt) });
  };
  await pMap(await acceptancesOf(deps, calendar), endOne, { concurrency });
}

/** Ends whichever of the calendar's acceptances no longer hold, and returns them all. */
export async function reviewAcceptances(
  deps: Dependencies,
  calendar: Calendar,
  head: Version,
  exposures: Exposure[],
  circumstances: Circumstances,
): Promise<Acceptance[]> {
  const all = await acceptancesOf(deps, calendar);
  if (!calendar.watched || all.length === 0) return all;
  const roles = new Map(head.rules.map(({ id, role }) => [id, role]));
  const exposed = new Map(exposures.map((exposure) => [exposure.ruleId, exposure]));
  const newest = newestByRule(all.filter((each) => !each.ended));
  const { now } = circumstances;

  const review = async (acceptance: Acceptance): Promise<Acceptance> => {
    const { policy, role, ruleId, version } = acceptance;
    if (acceptance.ended) return acceptance;
    const endWith = (cause: EndingCause): Promise<Acceptance> => end(deps, acceptance, { cause, at: now });
    if (endingOf(acceptance, now)) return endWith("expired");
    // One that was made for a later version than ours is left to the job that follows it.
    if (version > head.version) return acceptance;
    if (newest.get(ruleId) !== acceptance) return endWith("replaced");
    // `endAcceptancesIn` misses an acceptance that is stored just as a version is published.
    const cause = causeInChange(role, roles.get(ruleId) ?? null);
    if (cause) return endWith(cause);
    if (acceptance.userId && acceptance.userId !== calendar.userId) return endWith("new_holder");
    const exposure = exposed.get(ruleId);
    const members = await compareMembers(deps, calendar, acceptance, exposure, circumstances);
    if (!members) return endWith("outsider_joined");
    if (exposure && isGraver(exposure, { policy, severity: severityOf(policy, deps.config) }))
      return endWith("worsened");
    if (exposure && hasMoreDenied(acceptance, exposure)) return endWith("outsider_joined");
    if (members === acceptance.members) return acceptance;
    return deps.store.acceptances.update(acceptance, (current) => ({ ...current, members }));
  };
  return pMap(all, review, { concurrency });
}

/**
 * Returns what to remember of the outsiders whom the rule now lets in through a group, or undefined if one of them
 * is new. The members are read only if the group's summary has changed since the last comparison.
 */
async function compareMembers(
  deps: Dependencies,
  calendar: Calendar,
  { members, ruleId }: Acceptance,
  exposure: Exposure | undefined,
  circumstances: Circumstances,
): Promise<Acceptance["members"] | undefined> {
  const address = addressOf(ruleId);
  const summary = circumstances.groups?.get(address)?.summary;
  const { outsiderCount = 0, role = "" } = exposure ?? {};
  if (outsiderCount > members.count) return undefined;
  // Once the last outsider has left, any outsider is new. Without a summary, we do not know that they have.
  if (outsiderCount === 0)
    return summary && members.count > 0 ? { count: 0, at: circumstances.now } : members;
  const digest = fingerprint(summary?.[role]);
  if (digest === members.digest) return members;
  const exposedAt = async (at: number | undefined): Promise<Set<string>> => {
    const then = { ...circumstances, now: at ?? circumstances.now };
    const { within } = await outsidersWithin(deps, address, at);
    return new Set(
      within.flatMap((scope) =>
        scope.value && judgeRisk({ scope, role }, then) ? identityOf(scope.value) : [],
      ),
    );
  };
  // The members of that time may no longer be kept. If the calendar was watched at the cut, they were still the same then.
  const cut = await historyCut(deps);
  const isAsAtCut = members.at < cut && (await gapAt(deps, calendar, cut))?.cause !== "stopped";
  const before = await exposedAt(isAsAtCut ? cut : members.at);
  const after = await exposedAt(undefined);
  return after.isSubsetOf(before) ? { count: outsiderCount, at: circumstances.now, digest } : undefined;
}

export async function noteJudged({ store }: Dependencies, acceptances: Acceptance[]): Promise<void> {
  const note = (acceptance: Acceptance): Promise<Acceptance> =>
    store.acceptances.update(acceptance, (current) => ({ ...current, unjudged: undefined }));
  await pMap(acceptances, note, { concurrency });
}
