import type { SummaryEvent } from "../alerts/event.ts";
import { describeCounts } from "../policy/severity.ts";
import { figure, plural } from "../text.ts";

/** The headline and the lines of `service.summary`. */
export function describeSummary({ data }: SummaryEvent): string[] {
  const unreadable =
    data.unreadableCount > 0 ? `, of which it cannot read ${figure(data.unreadableCount)}` : "";
  const lead = data.warnings.length > 0 ? "Summary, but no all-clear" : "Summary";
  const bySeverity = describeCounts(data.findingCounts);
  const since = `${data.since.slice(0, 16).replace("T", " ")} UTC`;
  return [
    `${lead}: aclwatch watches ${plural(data.watchedCount, "calendar")}${unreadable}`,
    ...data.warnings,
    `${plural(data.changeCount, "change")} since ${since}, ${figure(data.seriousChangeCount)} of them high or critical.`,
    `${plural(data.findingCount, "open finding")}${bySeverity && `: ${bySeverity}`}.`,
    `Keep this message. To check the history against it, run: aclwatch verify --digest ${data.checkpoint}`,
  ];
}
