import { figure } from "../text.ts";
/** From least to most severe. */
export const SEVERITIES = ["info", "low", "medium", "high", "critical"] as const;
export type Severity = (typeof SEVERITIES)[number];

export function isAtLeast(severity: Severity, floor: Severity): boolean {
  return SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(floor);
}

export function worstFirst<T extends { severity: Severity }>(items: T[]): T[] {
  return items.toSorted((a, b) => SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity));
}

export function worstOf(items: { severity: Severity }[]): Severity {
  return worstFirst(items)[0]?.severity ?? "info";
}

/** From this severity up, a summary counts a change as serious, and a report lists it. */
export const SERIOUS: Severity = "high";

/** Such as "1 critical, 1,200 low". */
export function describeCounts(bySeverity: Record<string, number>): string {
  return SEVERITIES.toReversed()
    .filter((severity) => bySeverity[severity])
    .map((severity) => `${figure(bySeverity[severity] ?? 0)} ${severity}`)
    .join(", ");
}
