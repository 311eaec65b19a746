// What another policy would make of today's sharing. Nothing is stored.
import { markAccepted } from "#core/acceptances/acceptance";
import { groupBehind } from "#core/groups/group";
import { groupId } from "#core/groups/group-id";
import type { Summary } from "#core/groups/outsiders";
import { summarize } from "#core/groups/summarize";
import { saysAnything } from "#core/intents/intent";
import { type Difference, diffFindings, isWorse } from "#core/judgements/judgement";
import { type Exposure, exposuresIn, type Finding, hasMoreDenied, isGraver } from "#core/policy/finding";
import { selectorsIn } from "#core/policy/fingerprint";
import { severityOf } from "#core/policy/judge-severity";
import { selectsPlace } from "#core/selectors/selector";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { outsidersWithin } from "../directory/nesting.ts";
import { type Unresolved, unresolvedAmong } from "../directory/places.ts";
import { acceptancesOf } from "../findings/acceptances.ts";
import type { Paging } from "../queries/search.ts";
import { type Visit, type Walked, walk } from "./walk-calendars.ts";

export type Effect = Exposure & {
  calendarName: string | null;
  change: Difference["kind"];
  /** Whether more would be open than is now. */
  worse: boolean;
};

export interface Checked extends Walked<Effect> {
  /** The config's selectors that select none of this page's calendars. */
  unmatched: string[];
  unknownGroups: string[];
}

/** `deps` has the config that is to be checked. */
export async function checkPolicy(deps: Dependencies, paging: Paging): Promise<Checked> {
  const { config, now, self } = deps;
  const unmatched = new Set(selectorsIn(config.policy));
  const unknownGroups = new Set<string>();
  // The stored summaries were made under the running policy.
  const summaries = new Map<string, Promise<Summary>>();
  const summarizeAnew = async (address: string): Promise<Summary> => {
    const { denied, within } = await outsidersWithin(deps, address);
    return {
      ...summarize(within, { config, self, calendarId: groupId(address), now: now() }).summary,
      ...denied,
    };
  };
  const visit = async (visited: Visit): Promise<Effect[]> => {
    const { accounts, groups, place = [] } = visited.circumstances;
    for (const selector of unmatched) if (selectsPlace([selector], place)) unmatched.delete(selector);
    for (const { scope } of visited.head.rules) {
      const group = groups?.get(scope.value ?? "");
      const address = group?.address ?? groupBehind(scope, accounts, config);
      if (!address) continue;
      if (!group) unknownGroups.add(address);
      else if (!summaries.has(address)) summaries.set(address, summarizeAnew(address));
      if (group) group.summary = await summaries.get(address);
    }
    return effectsOn(deps, visited);
  };
  return {
    ...(await walk(deps, paging, visit)),
    unmatched: [...unmatched],
    unknownGroups: [...unknownGroups],
  };
}

async function effectsOn(deps: Dependencies, { calendar, circumstances, head }: Visit): Promise<Effect[]> {
  const [last, acceptances] = await Promise.all([
    deps.store.judgements.head(calendar.id),
    acceptancesOf(deps, calendar),
  ]);
  const exposures = exposuresIn(head.rules, circumstances);
  const exposed = new Map(exposures.map((each) => [each.ruleId, each]));
  const standing = acceptances.filter((acceptance) => {
    const { members, policy, ruleId } = acceptance;
    const exposure = exposed.get(ruleId);
    return (
      exposure &&
      !isGraver(exposure, { policy, severity: severityOf(policy, deps.config) }) &&
      !hasMoreDenied(acceptance, exposure) &&
      (exposure.outsiderCount ?? 0) <= members.count
    );
  });
  const undated = (exposure: Exposure): Finding => ({ ...exposure, since: "" });
  const before = last?.findings.map(({ finding }) => undated(finding)) ?? [];
  return diffFindings(before, markAccepted(exposures, standing).map(undated)).map((difference) => {
    const { since: _, ...finding } = difference.finding;
    return {
      ...finding,
      calendarName: calendar.name ?? null,
      change: difference.kind,
      worse: isWorse(difference),
    };
  });
}

/** The selectors that do not work, of the entries that can open or close a finding. */
export async function unresolvedInPolicy(deps: Dependencies): Promise<Unknown[]> {
  const { policy } = deps.config;
  const selectors = selectorsIn({ ...policy, intents: policy.intents.filter(saysAnything) });
  return (await unresolvedAmong(deps, selectors)).map(unknownOfSelector);
}

export function unknownOfSelector({ message, selector }: Unresolved): Unknown {
  return { kind: "selector", subject: selector, detail: message };
}
