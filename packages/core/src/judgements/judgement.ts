// A judgement is to a calendar's findings what a version is to its rules: one state, committed once, with its
// differences from the state before.

import * as z from "zod";
import { sha256 } from "../digest.ts";
import {
  type Finding,
  findingSchema,
  findingState,
  hasGrown,
  hasMoreDenied,
  isGraver,
} from "../policy/finding.ts";
import { iso } from "../time.ts";
import { type Basis, basisSchema } from "./basis.ts";
import { ALERTED_CAUSES, type Cause, causeSchema, isAlerted } from "./cause.ts";

export const FINDING_CHANGES = ["opened", "changed", "accepted", "closed"] as const;

/** A finding in one state, with the number and time of the judgement that put it in that state. */
const findingPeriodSchema = z.object({ finding: findingSchema, judgement: z.int(), from: z.string() });
export type FindingPeriod = z.infer<typeof findingPeriodSchema>;

/** A judgement's content. It is stored as one JSON text, whose SHA-256 is the judgement's hash. */
export const judgementContentSchema = z.object({
  calendarId: z.string(),
  number: z.int().positive(),
  previousHash: z.string().nullable(),
  /** From when these were the findings, and when that was worked out. */
  at: z.string(),
  recordedAt: z.string(),
  basis: basisSchema,
  /** Set if a person or the settings have stopped the watching, which has closed the findings. */
  hidden: z.object({ reason: z.string(), by: z.string().optional() }).optional(),
  findings: z.array(findingPeriodSchema),
  changes: z.array(
    z.object({
      kind: z.enum(FINDING_CHANGES),
      ruleId: z.string(),
      cause: causeSchema,
      ended: findingPeriodSchema.optional(),
    }),
  ),
  /** The alerts are decided with the commit, so that a later try raises the same ones. */
  alerts: z.array(z.object({ key: z.string(), cause: z.enum(ALERTED_CAUSES), ruleIds: z.array(z.string()) })),
});
export type JudgementContent = z.infer<typeof judgementContentSchema>;
export type Judgement = JudgementContent & { hash: string };

export interface Difference {
  kind: (typeof FINDING_CHANGES)[number];
  /** For a finding that has closed, this is what it last was. */
  finding: Finding;
  was: Finding | undefined;
}

export interface Reason {
  cause: Cause;
  /** When the cause arose, if not at the judgement's time. It goes into the alert's id. */
  at?: number;
  /** The whole key of the alert's id, if that has been fixed already. */
  key?: string;
}

export function differenceOf(was: Finding | undefined, finding: Finding): Difference | undefined {
  const textOf = (each: Finding): string => JSON.stringify(findingSchema.parse(each));
  if (was && textOf(was) === textOf(finding)) return undefined;
  if (was && findingState(was) === findingState(finding)) return { kind: "changed", finding, was };
  return { kind: finding.acceptance ? "accepted" : "opened", finding, was };
}

export function diffFindings(before: Finding[], after: Finding[]): Difference[] {
  const left = new Map(before.map((finding) => [finding.ruleId, finding]));
  const differences = after.flatMap((finding) => {
    const was = left.get(finding.ruleId);
    left.delete(finding.ruleId);
    return differenceOf(was, finding) ?? [];
  });
  return [...differences, ...left.values().map((was): Difference => ({ kind: "closed", finding: was, was }))];
}

/** Whether more is exposed than before, with nobody accepting it. */
export function isWorse({ finding, kind, was }: Difference): boolean {
  if (kind !== "changed" || !was || finding.acceptance) return kind === "opened";
  return (
    isGraver(finding, was) ||
    hasGrown([was.outsiderCount, was.outsiders], [finding.outsiderCount, finding.outsiders]) ||
    hasMoreDenied(was, finding)
  );
}

interface Outcome {
  calendarId: string;
  at: number;
  now: number;
  basis: Basis;
  hidden: JudgementContent["hidden"];
  findings: Finding[];
  differences: (Difference & Reason)[];
}

export function nextJudgement(last: Judgement | undefined, outcome: Outcome): Judgement {
  const { basis, calendarId, differences, findings, hidden, now } = outcome;
  // Finding a judgement by time needs the times to rise.
  const at = Math.max(outcome.at, last ? Date.parse(last.at) + 1 : 0);
  const number = (last?.number ?? 0) + 1;
  const from = iso(at);
  const periods = new Map(last?.findings.map((period) => [period.finding.ruleId, period]));
  const differing = new Set(differences.map(({ finding }) => finding.ruleId));
  const content: JudgementContent = {
    calendarId,
    number,
    previousHash: last?.hash ?? null,
    at: from,
    recordedAt: iso(now),
    basis,
    hidden,
    findings: findings.map(
      (finding) =>
        (!differing.has(finding.ruleId) && periods.get(finding.ruleId)) || {
          finding,
          judgement: number,
          from,
        },
    ),
    changes: differences.map(({ cause, finding: { ruleId }, kind }) => ({
      kind,
      ruleId,
      cause,
      ended: periods.get(ruleId),
    })),
    alerts: alertsFor(differences, calendarId, at),
  };
  // The schema fixes the order of the keys in the text that is hashed and stored.
  return { ...content, hash: sha256(JSON.stringify(judgementContentSchema.parse(content))) };
}

function alertsFor(
  differences: (Difference & Reason)[],
  calendarId: string,
  time: number,
): JudgementContent["alerts"] {
  const alerts = new Map<string, JudgementContent["alerts"][number] & { isFixed: boolean }>();
  for (const { at = time, cause, key: fixed, ...difference } of differences) {
    if (!isAlerted(cause) || !isWorse(difference)) continue;
    const key = fixed ?? `${calendarId} ${cause} ${at}`;
    const alert = alerts.get(key) ?? { key, cause, ruleIds: [], isFixed: fixed !== undefined };
    alert.ruleIds.push(difference.finding.ruleId);
    alerts.set(key, alert);
  }
  // Acceptances that end at the same midnight may come up in different judgements.
  return [...alerts.values()].map(({ isFixed, ...alert }) =>
    alert.cause === "acceptance_ended" && !isFixed
      ? { ...alert, key: [alert.key, ...alert.ruleIds].join(" ") }
      : alert,
  );
}

export type FindingChange = Omit<JudgementContent["changes"][number], "ended"> & Pick<Difference, "finding">;

/** A judgement's changes, each with its finding. */
export function findingChangesOf({ changes, findings }: JudgementContent): FindingChange[] {
  const standing = new Map(findings.map(({ finding }) => [finding.ruleId, finding]));
  return changes.flatMap(({ ended, ...change }) => {
    const finding = standing.get(change.ruleId) ?? ended?.finding;
    return finding ? { ...change, finding } : [];
  });
}

export function findingsOfRules({ findings }: JudgementContent, ruleIds: string[]): Finding[] {
  const named = new Set(ruleIds);
  return findings.flatMap(({ finding }) => (named.has(finding.ruleId) ? finding : []));
}

/** The rules that expose more for this cause. */
export function widenedBy({ changes, findings }: JudgementContent, wanted: Cause): string[] {
  const standing = new Map(findings.map(({ finding }) => [finding.ruleId, finding]));
  return changes.flatMap(({ cause, ended, kind, ruleId }) => {
    const finding = cause === wanted && standing.get(ruleId);
    return finding && isWorse({ finding, kind, was: ended?.finding }) ? ruleId : [];
  });
}
