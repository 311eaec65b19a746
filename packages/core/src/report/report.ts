import { hashedText } from "../checkpoints/hashed-text.ts";
import { plural } from "../text.ts";
import type { ReportPage, Row, RowOf } from "./rows.ts";

/** A report's rows, gathered from its pages. */
export interface Report extends Omit<ReportPage, "items" | "nextCursor"> {
  all<Type extends Row["type"]>(type: Type): RowOf<Type>[];
  names: Map<string, string | null>;
  /** Of every calendar's and group's latest version at the period's end. */
  digest: string;
}

/** `onProgress` is told how many rows each page has brought. */
export async function gatherReport(
  pages: AsyncIterable<ReportPage>,
  onProgress: (rows: number) => void,
): Promise<Report> {
  const read: ReportPage[] = [];
  for await (const page of pages) {
    read.push(page);
    onProgress(page.items.length);
  }
  if (!read[0]) throw new Error("The report has no first page.");
  const rows = read.flatMap(({ items }) => items);
  const all = <Type extends Row["type"]>(type: Type): RowOf<Type>[] =>
    rows.filter((row): row is RowOf<Type> => row.type === type);
  const calendars = all("calendar");
  // The dashboard runs this too, and a browser has only the Web Crypto API.
  const text = hashedText(calendars.flatMap(({ head }) => head ?? []));
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
  return {
    ...read[0],
    all,
    names: new Map(calendars.map(({ calendarId, name }) => [calendarId, name])),
    digest: Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join(""),
  };
}

/** How many things are wrong with the history. */
export function problemCount({ all }: Report): number {
  const altered = all("checkpoint").filter(({ intact }) => !intact).length;
  return all("chain").reduce((sum, { breaches }) => sum + breaches.length, altered);
}

/** What to tell whoever made the report, if its history has problems. */
export function failureOf(report: Report): string | undefined {
  const problems = problemCount(report);
  if (problems === 0) return undefined;
  return `The history failed its check, with ${plural(problems, "problem")}. The report has the details.`;
}
