// Says why a finding differs from the last judgement's. A quiet cause needs evidence; without any, it is alerted.

import { type Acceptance, endingOf, hasNoOtherAlert } from "../acceptances/acceptance.ts";
import type { Change } from "../history/change.ts";
import { isInternal } from "../identity/domain.ts";
import { isStale } from "../people/account.ts";
import { type Circumstances, groupOf } from "../policy/circumstances.ts";
import { isThroughMembers } from "../policy/describe-finding.ts";
import type { Finding } from "../policy/finding.ts";
import { judgeRisk, judgeRule } from "../policy/judge-severity.ts";
import { isAtLeast } from "../policy/severity.ts";
import type { Basis } from "./basis.ts";
import { type Cause, GROUP_CAUSES, isAlerted } from "./cause.ts";
import { type Difference, isWorse, type Reason } from "./judgement.ts";

export interface Evidence {
  before: Basis;
  after: Basis;
  circumstances: Circumstances;
  /** The changes of the version that is judged for the first time, by rule. */
  changes: Map<string, Change>;
  /** By rule: the acceptance under which its finding last stood. */
  acceptances: Map<string, Acceptance>;
  /** For a new calendar: when it was found, and what it was known to expose under a former id. */
  found?: { at: number; isKnown(finding: Finding): boolean } | undefined;
  /** All the differences. */
  differences: Difference[];
}

export function explain(difference: Difference, evidence: Evidence): Reason {
  const { finding, kind, was } = difference;
  const { after, before, changes, found } = evidence;
  if (!after.watched) return { cause: "unwatched" };
  if (finding.acceptance?.id !== was?.acceptance?.id && finding.acceptance) return { cause: "accepted" };

  const acceptance = kind === "opened" ? evidence.acceptances.get(finding.ruleId) : undefined;
  const ending = acceptance && endingOf(acceptance, evidence.circumstances.now);
  // One that was stored only after its last day must not share its alert's id with an earlier one for that day.
  if (ending && hasNoOtherAlert(ending))
    return { cause: "acceptance_ended", at: Math.max(ending.at, acceptance.at) };

  const change = changes.get(finding.ruleId);
  if (
    change &&
    (!isWorse(difference) || isToldBy(change, finding) || isRespelling(change, finding, evidence))
  )
    return { cause: "rule_changed" };
  if (!before.watched)
    return found && !found.isKnown(finding) ? { cause: "discovered", at: found.at } : { cause: "onboarding" };
  // It was lost and found again between two judgements, so the alert of a join in that time has left it out.
  if (found && isWorse(difference)) return { cause: "discovered" };

  const causes = [
    ...(isWorse(difference) ? ownCauses(difference, evidence) : []),
    ...groupCauses(difference, evidence),
    ...(before.settings === after.settings ? selectionCauses(evidence) : (["settings_changed"] as const)),
  ];
  // The alert of this rule's change took it for harmless, so nothing excuses silence.
  if (change)
    return { cause: causes.find(isAlerted) ?? (isThroughMembers(finding) ? "group_read" : "reassessed") };
  return { cause: causes.find(isAlerted) ?? causes[0] ?? "reassessed" };
}

function isToldBy({ policy, severity }: Change, finding: Finding): boolean {
  return policy !== null && isAtLeast(severity, finding.severity);
}

/** Whether the change only gives a renamed insider's finding their new address. */
function isRespelling(
  change: Change,
  finding: Finding,
  { changes, circumstances, differences }: Evidence,
): boolean {
  const isInsider = ({ scope }: Finding): boolean =>
    scope.type === "user" && isInternal(circumstances.config, scope.value ?? "");
  const isFormer = ({ finding: { policy, role, ruleId }, kind }: Difference): boolean =>
    kind === "closed" && changes.has(ruleId) && policy === finding.policy && role === finding.role;
  return (
    change.kind === "granted" &&
    isInsider(finding) &&
    differences.some((other) => isFormer(other) && isInsider(other.finding))
  );
}

/** Finds out what has opened the finding by judging its rule as if that had not happened. */
function ownCauses({ finding, was }: Difference, { before, circumstances }: Evidence): Cause[] {
  const { accounts, now } = circumstances;
  const { validUntil = Number.POSITIVE_INFINITY } = before;
  const wasExcused = (): boolean => !judgeRisk(finding, { ...circumstances, now: validUntil - 1 });
  if (validUntil <= now && judgeRisk(finding, circumstances) && wasExcused()) return ["allowance_ended"];

  const { type, value = "" } = finding.scope;
  const group = groupOf(finding.scope, circumstances);
  const account = group || type === "group" ? undefined : accounts?.get(value);
  if (finding.outsiders || finding.policy === was?.policy || !(isStale(account) || group?.goneSince))
    return [];
  if (
    judgeRule(finding, { ...circumstances, accounts: new Map(), groups: new Map() })?.policy ===
    finding.policy
  )
    return [];
  return [(account ?? group)?.isNews ? "account_closed" : "onboarding"];
}

/** Whether other selectors choose the calendar now. The first reading of a group or of the units is an onboarding. */
function selectionCauses({ after, before, circumstances }: Evidence): Cause[] {
  const differing = [...new Set(before.selected).symmetricDifference(new Set(after.selected))];
  if (differing.length === 0) return [];
  const isFirstRead =
    before.owner === after.owner && differing.every((each) => circumstances.firstRead?.includes(each));
  return [isFirstRead ? "onboarding" : "reselected"];
}

/** What has changed the summary of the rule's group since the calendar was last judged. */
function groupCauses(difference: Difference, { before, circumstances }: Evidence): Cause[] {
  const { finding, was } = difference;
  const address = finding.scope.value ?? "";
  const isThrough = isThroughMembers(finding) || (was && isThroughMembers(was));
  const { causes, isIndirect } = (isThrough && groupOf(finding.scope, circumstances)) || {};
  const fresh = GROUP_CAUSES.filter((cause) => (causes?.[cause] ?? 0) > (before.groups[address] ?? 0));
  // The alerts of earlier joins left this calendar out, as its rule was not yet known to stand for the group.
  if (isIndirect && !(address in before.groups) && fresh.includes("members_changed"))
    fresh.push("group_read");
  // An ended allowance or a newly read group only ever adds outsiders.
  return fresh.filter((cause) => isWorse(difference) || !isAlerted(cause));
}

/** Findings that were known before a calendar's first judgement, so that they keep their dates and are not told again. */
export interface Inherited {
  basis: Basis;
  findings: Finding[];
  explain(acceptances: Acceptance[], evidence: Evidence): Promise<(Difference & Reason)[]>;
}
