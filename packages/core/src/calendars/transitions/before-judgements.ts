import type { Calendar, Part } from "../record.ts";
import { changed } from "./changed.ts";

/** Whether an earlier release kept the calendar's findings, and its first judgement has yet to take them over. */
export function isUpgrading({ findings, judging }: Part<"beforeJudgements" | "publishing">): boolean {
  return findings !== undefined && !judging;
}

/** What an earlier release noted in place of judgements has been taken into account. Never for a group, which still uses `allowedUntil`. */
export function upgraded(calendar: Calendar, hasVersions: boolean, now: number): Calendar {
  const { allowedUntil, findings, owed } = calendar;
  if ((findings ?? owed ?? allowedUntil) === undefined) return calendar;
  const judgedSince = hasVersions && isUpgrading(calendar) ? now : calendar.judgedSince;
  return changed(calendar, { findings: undefined, owed: undefined, allowedUntil: undefined, judgedSince });
}
