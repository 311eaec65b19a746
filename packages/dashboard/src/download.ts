import type { Input } from "#api/client/api";
import { csvLines } from "#api/client/csv";
import type { PageView } from "#api/contract/replies/common";
import type { FindingView } from "#api/contract/replies/findings";
import type { EventView } from "#api/contract/replies/queries";
import {
  CHANGE_COLUMNS,
  type Column,
  cellsOf,
  EVENT_COLUMNS,
  fields,
  SHEET_COLUMNS,
} from "#core/queries/columns";
import { renderReport } from "#core/report/render";
import { gatherReport, type Report } from "#core/report/report";
import { api, fetchPage, type Query } from "./api.ts";

type EventRow = EventView & { observedAt: string };

/** The page of changes also lists those of members, and those that only the audit log saw, so its file has `type`. */
const FILES = {
  changes: [...CHANGE_COLUMNS, ...fields("type")],
  timeline: EVENT_COLUMNS,
} satisfies Record<string, Column<EventRow>[]>;
export type EventFile = keyof typeof FILES;

/** Downloads a CSV file of every event that matches, not only of the page that is shown. */
export async function downloadEvents(
  file: EventFile,
  query: Query,
  onProgress: (count: number) => void,
): Promise<void> {
  const columns: Column<EventRow>[] = FILES[file];
  const parts = [headerOf(columns)];
  let cursor: string | undefined;
  let count = 0;
  do {
    const page: PageView<EventView> = await fetchPage("GET /v1/events", query, 1000, cursor);
    const rows = page.items.map((event) => ({ ...event, observedAt: event.at }));
    parts.push(csvLines(cellsOf(columns, rows)));
    cursor = page.nextCursor;
    count += page.items.length;
    onProgress(count);
  } while (cursor);
  save(`aclwatch-${file}.csv`, new Blob(parts, { type: "text/csv" }));
}

export function downloadFindings(findings: FindingView[]): void {
  const parts = [headerOf(SHEET_COLUMNS), csvLines(cellsOf(SHEET_COLUMNS, findings))];
  save("aclwatch-findings.csv", new Blob(parts, { type: "text/csv" }));
}

function headerOf(columns: { name: string }[]): string {
  return csvLines([columns.map(({ name }) => name)], { bom: true });
}

export async function downloadReport(
  period: Input<"GET /v1/report">,
  onProgress: (rows: number) => void,
): Promise<Report> {
  const pages = api.replies("GET /v1/report", period, () => 100_000);
  const report = await gatherReport(pages, onProgress);
  const name = `aclwatch-report-${report.until.slice(0, 10)}.html`;
  save(name, new Blob([await renderReport(report)], { type: "text/html" }));
  return report;
}

export function save(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
