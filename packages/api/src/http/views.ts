import type { Gap } from "#core/calendars/gap";
import { iso } from "#core/time";
import { remedyFor, warningsOf } from "#core/unknowns/describe";
import type { Limits } from "#core/unknowns/unknown";
import { verdictOf } from "#core/unknowns/verdict";
import type { Answer } from "#service/queries/versions";
import type { GapView } from "../contract/replies/calendars.ts";
import type { LimitsView } from "../contract/replies/common.ts";
import type { MomentView } from "../contract/replies/history.ts";

export function viewTime(time: number | undefined): string | null {
  return time === undefined ? null : iso(time);
}

export function viewGap(gap: Gap | undefined): GapView | null {
  if (!gap) return null;
  return {
    cause: gap.cause,
    since: viewTime(gap.since || undefined),
    until: viewTime(gap.until),
    reason: gap.reason ?? null,
  };
}

export function viewMoment(
  { version: { version, observedAt }, gap, ...limits }: Answer,
  at: number | undefined,
): MomentView {
  return { version, observedAt, at: viewTime(at), gap: viewGap(gap), ...viewLimits(limits) };
}

export function viewLimits(limits: Limits): LimitsView {
  const unknowns = limits.unknowns.map((unknown) => ({
    kind: unknown.kind,
    subject: unknown.subject ?? null,
    since: viewTime(unknown.since),
    until: viewTime(unknown.until),
    remedy: remedyFor(unknown) ?? null,
  }));
  return {
    unknowns,
    warnings: warningsOf(limits),
    blind: verdictOf(0, limits) === "unknown",
    scope: limits.scope,
  };
}
