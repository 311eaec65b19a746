// Raises `finding.opened`, for the findings that no changed rule has announced.
import { type Acceptance, acceptancePrefix } from "#core/acceptances/acceptance";
import { type FindingsEvent, findingsEvent } from "#core/alerts/event";
import { addClaims, setsRule } from "#core/attribution/audit-entry";
import type { Calendar } from "#core/calendars/calendar";
import { granteeOf } from "#core/calendars/rule";
import type { Finding } from "#core/policy/finding";
import { type Circumstances, judgeRule } from "#core/policy/judge-severity";
import type { Dependencies } from "../dependencies.ts";
import { raiseAlerts, raisedEvent } from "./raise.ts";

export interface News {
  cause: FindingsEvent["data"]["cause"];
  /** When the calendar was found, or whatever else opened the findings happened. */
  at: number;
  /** If set, the news concerns only the rules of these grantees. */
  grantees?: string[];
  /** If set, it concerns only these rules. */
  ruleIds?: string[];
}

export function newsOf(
  { allowedUntil, found, gap, owed }: Calendar,
  acceptances: Acceptance[],
  now: number,
): News[] {
  const untold = acceptances.filter((each) => each.untold);
  const endings = [...Map.groupBy(untold, ({ ended }) => ended?.at ?? now)].map(
    ([at, own]): News => ({ cause: "acceptance_ended", at, ruleIds: own.map(({ ruleId }) => ruleId) }),
  );
  // While there is a gap, the new calendar has not been read since it was found.
  if (found && !gap) return [{ cause: "discovered", at: found.at }, ...endings];
  const ended = allowedUntil !== undefined && allowedUntil <= now;
  return [
    ...(ended ? [{ cause: "allowance_ended", at: allowedUntil } as const] : []),
    ...(owed ? [owed] : []),
    ...endings,
  ];
}

/** `findings` are all of the calendar's. Repeating this for the same news raises nothing more. */
export async function announceFindings(
  deps: Dependencies,
  calendar: Calendar,
  { cause, at, grantees, ruleIds }: News,
  findings: Finding[],
  circumstances: Circumstances,
  correlationId: string,
): Promise<void> {
  const standing = await knownUnder(deps, cause === "discovered" ? calendar.formerIds?.at(-1) : undefined);
  const isOpened = (finding: Finding): boolean => {
    if (finding.acceptance) return false;
    if (ruleIds) return ruleIds.includes(finding.ruleId);
    // A rule may have broken another policy all along, which is no news.
    const fits = cause === "account_closed" ? /^(stale|suspended)-/ : /^(stale|suspended|external)-/;
    if (grantees) return grantees.includes(granteeOf(finding.scope)) && fits.test(finding.policy);
    if (cause === "discovered") return !standing.has(`${finding.ruleId} ${finding.role}`);
    return !judgeRule(finding, { ...circumstances, now: at - 1 });
  };
  const opened = findings.filter(isOpened).map((finding) => {
    const entries = calendar.found?.entries.filter((entry) => setsRule(entry, finding)) ?? [];
    return { ...finding, actor: addClaims(undefined, entries).actor ?? null };
  });
  const key = [calendar.id, cause, at, ...(grantees ?? ruleIds ?? [])].join(" ");
  // Findings may have closed since a worker died between two destinations. The second is told what the first was.
  const earlier = await raisedEvent(deps, "finding.opened", key);
  if (earlier) await raiseAlerts(deps, earlier, key, correlationId);
  if (opened.length > 0)
    await raiseAlerts(deps, findingsEvent(calendar, cause, opened, deps.now()), key, correlationId);
}

/** What a renamed user's calendar exposed under its former id is no news, unless it was accepted there. */
async function knownUnder({ store }: Dependencies, formerId: string | undefined): Promise<Set<string>> {
  if (!formerId) return new Set();
  const [former, acceptances] = await Promise.all([
    store.versions.head(formerId),
    store.acceptances.beside(acceptancePrefix(formerId)),
  ]);
  const accepted = new Set(acceptances.flatMap(({ ended, ruleId }) => (ended ? [] : ruleId)));
  return new Set(former?.rules.flatMap(({ id, role }) => (accepted.has(id) ? [] : `${id} ${role}`)));
}
