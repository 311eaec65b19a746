// Findings in groups and in files, for the command line and the dashboard alike.
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import { compareText } from "#core/text";
import type { FindingView } from "../contract/replies/findings.ts";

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
