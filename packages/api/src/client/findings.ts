// Findings in groups and in files, for the command line and the dashboard alike.
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import { compareText } from "#core/text";
import type { FindingView } from "../contract/replies/findings.ts";

/** A finding's own key. Null if it is not known. */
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

/** What a list of findings must be asked for, so that they can be filed under those whom they let in through a group. */
export function queryToGroup(by: Grouping | undefined): { members?: "addresses" | "domains" } {
  if (by === "domain") return { members: "domains" };
  return by === "principal" ? { members: "addresses" } : {};
}

/** A finding that lets people in through a group is theirs. It is the group's too, but not that of the group's domain. */
function keysOf(finding: FindingView, by: Grouping): (string | null)[] {
  const own = GROUPINGS[by](finding);
  const { members = [] } = finding;
  if (by === "principal") return [own, ...members.map(identityOf)];
  return by === "domain" && members.length > 0 ? members : [own];
}

export interface Group {
  key: string | null;
  findings: FindingView[];
  /** Those whose own rule has the key. A decision on any other would touch a whole group of people. */
  own: FindingView[];
  counts: Record<Severity, number>;
  calendarCount: number;
}

/** The group with the most critical findings comes first, then by high ones, and so on. */
export function groupFindings(all: FindingView[], by: Grouping): Group[] {
  const filed = all.flatMap((finding) => [...new Set(keysOf(finding, by))].map((key) => ({ key, finding })));
  const groups = [...Map.groupBy(filed, ({ key }) => key)].map(([key, entries]) => {
    const findings = entries.map(({ finding }) => finding);
    const counts = { critical: 0, high: 0, medium: 0, low: 0, info: 0 };
    for (const { severity } of findings) counts[severity]++;
    return {
      key,
      findings,
      own: findings.filter((finding) => GROUPINGS[by](finding) === key),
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
