// Writes to many calendars or findings, for the command line and the dashboard alike.

import { InputError } from "#core/errors";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import { figure, truncate } from "#core/text";
import type { FindingView } from "../contract/replies/findings.ts";
import type { Body } from "./api.ts";

export const MAX_STEPS = 50_000;
/** How many requests of one job are under way at a time. */
export const CONCURRENCY = 4;
/** The API takes 100 findings at a time, but so many long ids would not fit into a request. */
const BATCH = 50;

/** What to ask of one calendar. */
export interface Target {
  calendarId: string;
  calendarName?: string | null;
  kind: "restore" | "revoke" | "conform" | "amend";
  body: { rules?: unknown[]; reason?: string | undefined; [field: string]: unknown };
}

export interface Amendment {
  calendarId: string;
  calendarName: string | null;
  ruleId: string;
  before: string | null;
  after: string | null;
  reason?: string | undefined;
}

export function requireWithinLimit(steps: number): void {
  if (steps > MAX_STEPS)
    throw new InputError(
      `That is ${figure(steps)} steps, over the limit of ${figure(MAX_STEPS)} at once. Nothing was written.`,
    );
}

export function stepsIn(targets: Target[]): number {
  return targets.reduce((sum, { body }) => sum + (body.rules?.length ?? 1), 0);
}

export function targetsOf(amendments: Amendment[]): Target[] {
  return [...Map.groupBy(amendments, ({ calendarId }) => calendarId)].map(([calendarId, own]) => ({
    calendarId,
    calendarName: own[0]?.calendarName ?? null,
    kind: "amend",
    body: {
      rules: own.map(({ after, before, ruleId }) => ({ ruleId, before, after })),
      reason: truncate([...new Set(own.flatMap(({ reason }) => reason || []))].join("; "), 500) || undefined,
    },
  }));
}

/** How a request to accept names a finding. The API refuses it if the finding has grown beyond that. */
export function asShown({
  calendarId,
  outsiderCount = 0,
  role,
  ruleId,
}: FindingView): Body<"POST /v1/acceptances/batch">["findings"][number] {
  return { calendarId, ruleId, role, outsiderCount };
}

export function inBatches<T>(findings: T[]): T[][] {
  return [...Map.groupBy(findings, (_, index) => Math.floor(index / BATCH)).values()];
}

/** Such as "2 critical, 5 low". */
export function bySeverity(items: { severity: Severity }[]): string {
  const counts = Map.groupBy(items, ({ severity }) => severity);
  return SEVERITIES.toReversed()
    .flatMap((each) => (counts.has(each) ? `${figure(counts.get(each)?.length ?? 0)} ${each}` : []))
    .join(", ");
}
