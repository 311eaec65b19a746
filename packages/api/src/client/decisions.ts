// Carries out a file's decisions on today's findings, for the command line and the dashboard alike.

import pMap from "p-map";
import { messageOf } from "#core/errors";
import { SHEET_COLUMNS } from "#core/queries/columns";
import type { FindingView } from "../contract/replies/findings.ts";
import type { Api } from "./api.ts";
import { asShown, CONCURRENCY, inBatches, type Target, targetsOf } from "./bulk.ts";
import type { Decision } from "./decision-file.ts";

export interface Placed {
  decision: Decision;
  /** `unneeded` means that there is nothing left to do. */
  status: "planned" | "unneeded" | "skipped" | "done";
  detail: string | null;
  finding: FindingView | undefined;
}

/** Sets each decision beside its finding as that is now, open or accepted. */
export function place(decisions: Decision[], findings: FindingView[]): Placed[] {
  const known = new Map(findings.map((finding) => [`${finding.calendarId} ${finding.ruleId}`, finding]));
  return decisions.map((decision) => {
    const finding = known.get(`${decision.calendarId} ${decision.ruleId}`);
    const as = (status: Placed["status"], detail: string | null = null): Placed => ({
      decision,
      finding,
      status,
      detail,
    });
    // Only Google can show that a rule is gone, so the plan looks.
    if (!finding) return as(decision.decision === "accept" ? "skipped" : "planned", "It is no finding now.");
    if (decision.decision === "lower" && finding.role === "freeBusyReader") return as("planned");
    const change = changeSince(decision, finding);
    if (change) return as("skipped", `It has changed since the export: ${change}.`);
    const { by, reason, until } = finding.acceptance ?? {};
    if (by && decision.decision !== "accept")
      return as("skipped", `${by} has accepted it: ${reason}. Withdraw that first.`);
    const isAccepted =
      decision.decision === "accept" && reason === decision.reason && until === (decision.until ?? null);
    return isAccepted ? as("unneeded", "It is accepted already.") : as("planned");
  });
}

/** Columns that the file lacks are not compared, and neither is a time that a spreadsheet has rewritten. */
function changeSince(seen: Decision, finding: FindingView): string | undefined {
  const cells = new Map(SHEET_COLUMNS.map(({ name, value }) => [name, String(value(finding) ?? "")]));
  const differs = (column: "role" | "policy" | "outsiders" | "deniedMembers"): boolean =>
    seen[column] !== undefined && seen[column].toLowerCase() !== cells.get(column)?.toLowerCase();
  if (differs("role")) return `the role is now ${finding.role}`;
  if (differs("policy")) return `it now breaks ${finding.policy}`;
  if (differs("outsiders") || differs("deniedMembers")) return "its group has other members";
  const isExact = /^\d{4}-.*\.\d{3}Z$/i.test(seen.since ?? "");
  return isExact && seen.since?.toUpperCase() !== finding.since
    ? `it began anew at ${finding.since}`
    : undefined;
}

/** The writes to Google. Each is made only if the rule is still a finding, with the role in the file. */
export function targetsIn(placed: Placed[]): Target[] {
  return targetsOf(
    placed.flatMap(({ decision: { calendarId, decision, reason, role, ruleId }, finding, status }) => {
      if (status !== "planned" || decision === "accept") return [];
      const after = decision === "lower" ? "freeBusyReader" : null;
      return {
        calendarId,
        calendarName: finding?.calendarName ?? null,
        ruleId,
        before: finding ? role : after,
        after,
        reason,
      };
    }),
  );
}

export function toAccept(placed: Placed[]): Placed[] {
  return placed.filter(({ decision, status }) => decision.decision === "accept" && status === "planned");
}

/** Accepts the planned ones, and notes on each how that went. */
export async function acceptAll(api: Api, placed: Placed[], onDone: (count: number) => void): Promise<void> {
  const accept = async (own: Placed[]): Promise<void> => {
    const { reason = "", until } = own[0]?.decision ?? {};
    const findings = own.flatMap(({ finding }) => (finding ? asShown(finding) : []));
    try {
      await api.write("POST /v1/acceptances/batch", {}, { findings, reason, until });
      for (const each of own) each.status = "done";
    } catch (error) {
      const { status } = error as { status?: number };
      if (status !== 404 && status !== 409) throw error;
      // One finding that has changed must not hold up the others.
      if (own.length > 1) return void (await pMap(own, (each) => accept([each]), { concurrency: 1 }));
      for (const each of own) Object.assign(each, { status: "skipped", detail: messageOf(error) });
    }
    onDone(own.length);
  };
  const alike = Map.groupBy(toAccept(placed), ({ decision: { reason, until } }) => `${until} ${reason}`);
  await pMap([...alike.values()].flatMap(inBatches), accept, { concurrency: CONCURRENCY });
}
