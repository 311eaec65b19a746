import type { Gap } from "#core/calendars/gap";
import { iso } from "#core/time";
import type { Answer } from "#service/queries/versions";
import type { GapView } from "../contract/replies/calendars.ts";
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
  { version: { version, observedAt }, gap, warnings }: Answer,
  at: number | undefined,
): MomentView {
  return { version, observedAt, at: viewTime(at), gap: viewGap(gap), warnings };
}
