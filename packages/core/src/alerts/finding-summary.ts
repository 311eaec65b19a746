import type { Calendar } from "../calendars/record.ts";
import { describeAccess } from "../policy/describe-finding.ts";
import type { Finding } from "../policy/finding.ts";
import { describeCounts, SEVERITIES, worstFirst } from "../policy/severity.ts";
import { figure, plural, truncate } from "../text.ts";
import { iso } from "../time.ts";
import { worstThatFit } from "./build-event.ts";
import type { FindingSummaryEvent } from "./event.ts";

const MAX_NAMED = 8;

type Data = FindingSummaryEvent["data"];

export interface OpenedFindings {
  calendar: Calendar;
  causes: Data["causes"];
  findings: Finding[];
}

/** Counts any number of findings, a calendar at a time, and keeps only the worst few. */
export class FindingSummary {
  readonly #causes = new Set<Data["causes"][number]>();
  readonly #counts = Object.fromEntries(SEVERITIES.toReversed().map((severity) => [severity, 0]));
  #calendarCount = 0;
  #worst: Data["findings"] = [];

  add({ calendar, causes, findings }: OpenedFindings): void {
    this.#calendarCount++;
    for (const cause of causes) this.#causes.add(cause);
    for (const { severity } of findings) this.#counts[severity] = (this.#counts[severity] ?? 0) + 1;
    const calendarName = calendar.type === "user" ? null : (calendar.name ?? null);
    const named = findings.map((finding) => ({ ...finding, calendarName }));
    this.#worst = worstFirst([...this.#worst, ...named]).slice(0, MAX_NAMED);
  }

  /** Undefined if nothing has been added. */
  event(now: number): FindingSummaryEvent | undefined {
    const [worst] = this.#worst;
    if (!worst) return undefined;
    const data = {
      severity: worst.severity,
      causes: [...this.#causes].sort(),
      calendarCount: this.#calendarCount,
      findingCount: Object.values(this.#counts).reduce((sum, count) => sum + count, 0),
      findingCounts: this.#counts,
    };
    const findings = worstThatFit(this.#worst, data);
    return { type: "finding.summary", timestamp: iso(now), data: { ...data, findings } };
  }
}

const FOUND_BY = { onboarding: "A first look", settings_changed: "New settings" };

export function describeFindingSummary({ data }: FindingSummaryEvent): string[] {
  const { calendarCount, causes, findingCount, findingCounts, findings } = data;
  const lead = causes.map((cause, index) => (index === 0 ? FOUND_BY[cause] : FOUND_BY[cause].toLowerCase()));
  const rest = findingCount - findings.length;
  return [
    `${lead.join(" and ")} opened ${plural(findingCount, "finding")} on ${plural(calendarCount, "calendar")}: ${describeCounts(findingCounts)}`,
    ...findings.map((finding) => {
      const calendar = finding.calendarName ? `"${truncate(finding.calendarName, 60)}"` : finding.calendarId;
      return `• On ${calendar}, ${describeAccess(finding)}`;
    }),
    `${rest > 0 ? `And ${figure(rest)} more. ` : ""}To list all findings: aclwatch findings`,
  ];
}
