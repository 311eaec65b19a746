// Findings in groups and in files, for the command line and the dashboard alike.
import { describeOutsiders } from "#core/groups/describe-outsiders";
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { describeWithin } from "#core/policy/describe-finding";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import { compareText } from "#core/text";
import type { FindingView } from "../policy/schemas.ts";

/** Null if it is not known. */
export const GROUPINGS = {
  domain: ({ scope: { guest, value } }) => (value ? domainOf(guest ?? value) : "public"),
  principal: ({ scope: { guest, type, value } }) =>
    !value ? "public" : (type === "user" ? "" : `${type}:`) + identityOf(guest ?? value),
  owner: ({ owner }) => owner,
  unit: ({ unit }) => unit,
  calendar: ({ calendarId }) => calendarId,
  policy: ({ policy }) => policy,
} satisfies Record<string, (finding: FindingView) => string | null>;
export type Grouping = keyof typeof GROUPINGS;

export interface Group {
  key: string | null;
  findings: FindingView[];
  counts: Record<Severity, number>;
  calendarCount: number;
}

/** The group with the most critical findings comes first, then by high ones, and so on. */
export function groupFindings(all: FindingView[], by: Grouping): Group[] {
  const groups = [...Map.groupBy(all, GROUPINGS[by])].map(([key, findings]) => {
    const counts = { critical: 0, high: 0, medium: 0, low: 0, info: 0 };
    for (const { severity } of findings) counts[severity]++;
    return {
      key,
      findings,
      counts,
      calendarCount: new Set(findings.map(({ calendarId }) => calendarId)).size,
    };
  });
  return groups.sort(
    (a, b) =>
      SEVERITIES.map((each) => b.counts[each] - a.counts[each]).findLast(Boolean) ??
      compareText(a.key ?? "", b.key ?? ""),
  );
}

/** The columns of the file that goes out for decisions, in their order. */
export const SHEET = {
  severity: (row) => row.severity,
  calendarId: (row) => row.calendarId,
  ruleId: (row) => row.ruleId,
  role: (row) => row.role,
  policy: (row) => row.policy,
  since: (row) => row.since,
  outsiders: (row) => row.outsiders && describeOutsiders(row),
  intent: (row) => row.intent,
  requiredRole: (row) => row.required,
  deniedBecause: (row) => row.reason,
  deniedMembers: (row) => row.denied && describeWithin(row),
  calendarName: (row) => row.calendarName,
  owner: (row) => row.owner,
  unit: (row) => row.unit,
  decision: () => "",
  reason: () => "",
  until: () => "",
} satisfies Record<string, (finding: FindingView) => string | null | undefined>;
