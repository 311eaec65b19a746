// A calendar's first judgement, if an earlier release kept its findings. That release stored the findings themselves,
// and marks for the alerts that it still owed. Those alerts keep their ids, as some may have been sent.
import pMap from "p-map";
import type { Acceptance } from "#core/acceptances/acceptance";
import type { Calendar, Part } from "#core/calendars/record";
import { granteeOf } from "#core/calendars/rule";
import { isUpgrading } from "#core/calendars/transitions/before-judgements";
import type { Version } from "#core/history/version";
import { isAlerted } from "#core/judgements/cause";
import { type Evidence, explain, type Inherited } from "#core/judgements/explain";
import { type Difference, differenceOf, isWorse, type Reason } from "#core/judgements/judgement";
import type { Finding } from "#core/policy/finding";
import { judgeRule } from "#core/policy/judge-severity";
import type { Dependencies } from "../dependencies.ts";

/** Undefined unless an earlier release kept the calendar's findings. */
export async function inheritedBy(
  deps: Dependencies,
  calendar: Calendar,
  head: Version | undefined,
): Promise<Inherited | undefined> {
  if (!head || !isUpgrading(calendar)) return undefined;
  const findings = await deps.store.findings.unjudged(calendar.id);
  return {
    // The earlier settings were not stored, so only the latest version is judged.
    basis: { version: head.version, watched: calendar.watched, settings: "", groups: {} },
    findings,
    explain: (acceptances, evidence) => explainAtUpgrade(deps, calendar, findings, acceptances, evidence),
  };
}

/** Call it once the calendar's judgements are published, and before its record says so. */
export async function removeOldFindings(
  { store }: Dependencies,
  calendar: Calendar,
  head: Version | undefined,
): Promise<void> {
  // An earlier release may also have written rows, and died before it could note that.
  if (calendar.findings !== undefined || (!calendar.judging && head))
    await store.findings.removeUnjudged(calendar.id);
}

function explainAtUpgrade(
  deps: Dependencies,
  calendar: Calendar,
  stored: Finding[],
  acceptances: Acceptance[],
  evidence: Evidence,
): Promise<(Difference & Reason)[]> {
  const rows = new Map(stored.map((finding) => [finding.ruleId, finding]));
  const accepted = new Set(stored.map(({ acceptance }) => acceptance?.id));
  const sinceRows: Evidence = {
    ...evidence,
    acceptances: new Map(acceptances.filter(({ id }) => accepted.has(id)).map((each) => [each.ruleId, each])),
  };
  const reasonFor = async ({ finding }: Difference): Promise<Reason> => {
    const owed = finding.acceptance ? undefined : owedFor(finding, calendar, acceptances, evidence);
    const difference = differenceOf(rows.get(finding.ruleId), finding);
    if (owed || !difference || !isWorse(difference)) return owed ?? { cause: "upgraded" };
    const reason = explain(difference, sinceRows);
    if (isAlerted(reason.cause)) return reason;
    // A change that its own alert took for harmless has not been told.
    const change = difference.was ? undefined : await deps.store.changes.last(finding, deps.now());
    return { cause: change && change.version > 1 && change.policy === null ? "reassessed" : "upgraded" };
  };
  return pMap(evidence.differences, async (each) => ({ ...each, ...(await reasonFor(each)) }), {
    concurrency: 10,
  });
}

function owedFor(
  finding: Finding,
  { allowedUntil, id, owed }: Part<"beforeJudgements" | "group" | "identity">,
  acceptances: Acceptance[],
  { circumstances, found }: Evidence,
): Reason | undefined {
  const owing = acceptances.filter((each) => each.untold);
  const at = owing.find(({ ruleId }) => ruleId === finding.ruleId)?.ended?.at;
  if (at !== undefined) {
    const ruleIds = owing.flatMap(({ ended, ruleId }) => (ended?.at === at ? ruleId : []));
    return { cause: "acceptance_ended", key: [id, "acceptance_ended", at, ...ruleIds].join(" ") };
  }
  if (found) return found.isKnown(finding) ? undefined : { cause: "discovered", at: found.at };
  const hasEnded = allowedUntil !== undefined && allowedUntil <= circumstances.now;
  if (hasEnded && !judgeRule(finding, { ...circumstances, now: allowedUntil - 1 }))
    return { cause: "allowance_ended", at: allowedUntil };
  return owed?.grantees.includes(granteeOf(finding.scope))
    ? { cause: owed.cause, key: [id, owed.cause, owed.at, ...owed.grantees].join(" ") }
    : undefined;
}
