import * as z from "zod";
import { InputError } from "#core/errors";
import { ATTRIBUTION_OFF } from "#core/unknowns/describe";
import type { Limits, Unknown, UnknownKind } from "#core/unknowns/unknown";
import type { Dependencies } from "../../dependencies.ts";
import { keySchema, takeInTime } from "../../page.ts";
import { limitsOf } from "../../queries/unknowns.ts";
import { keptPart } from "../../unknowns/cut.ts";
import type { Period } from "../../unknowns/gaps.ts";
import { calendarRows, warningRows } from "./calendars.ts";
import { checkPositionSchema, verificationRows } from "./chains.ts";
import {
  acceptanceRows,
  actionRows,
  alertedRows,
  openedRows,
  outageRows,
  unobservedRows,
} from "./records.ts";
import type { ReportStep } from "./report-step.ts";

const reportPlaceSchema = z.object({
  part: z.int().min(0),
  within: z.object({ id: keySchema, offset: z.int().min(0).optional() }).optional(),
  /** Within the verification, which comes after all the parts. */
  check: checkPositionSchema.optional(),
});
type ReportPosition = z.infer<typeof reportPlaceSchema>;

const PARTS = [
  cautionRows,
  calendarRows,
  unobservedRows,
  acceptanceRows,
  actionRows,
  openedRows,
  alertedRows,
  outageRows,
];

/** Yields a report's rows, part by part, from the beginning or from the place of an earlier row. */
export async function* readReport(
  deps: Dependencies,
  asked: Period,
  from: ReportPosition = { part: 0 },
): AsyncGenerator<ReportStep<ReportPosition>> {
  const period = await keptPart(deps, asked);
  for (const [part, read] of PARTS.entries()) {
    if (part < from.part) continue;
    for await (const { place, row } of read(deps, period, part === from.part ? from.within : undefined))
      yield { place: { part, within: place }, row };
  }
  for await (const { place, row } of verificationRows(deps, period, from.check))
    yield { place: { part: PARTS.length, check: place }, row };
}

/** These have a section of the report, or a row with their calendar. */
const TOLD_ELSEWHERE: UnknownKind[] = ["unreadable", "overdue", "not_watched", "more"];

/** What may be missing from the report as a whole. */
async function* cautionRows(
  deps: Dependencies,
  { since, until, unknowns: ofCut }: Period & Limits,
  from: ReportPosition["within"],
): AsyncGenerator<ReportStep<ReportPosition["within"]>> {
  const limits = await limitsOf(deps, {
    needs: ["members", "dates"],
    rows: "changes",
    since,
    until,
    isEmpty: true,
  });
  const isToldElsewhere = ({ kind, until }: Unknown): boolean =>
    TOLD_ELSEWHERE.includes(kind) || (kind === "outage" && until !== undefined);
  const rows = warningRows({
    unknowns: [...ofCut, ...limits.unknowns.filter((each) => !isToldElsewhere(each))],
    notes: deps.config.attribution ? [] : [ATTRIBUTION_OFF],
  });
  for (let offset = from?.offset ?? 0; offset < rows.length; offset++)
    yield { place: { id: "warnings", offset }, row: rows[offset] };
}

const time = z.int().min(0).max(8e15);

/** A position fixes the period, which a time such as `90d` would otherwise move from page to page. */
export const reportPositionSchema = z.object({ since: time, until: time, place: reportPlaceSchema });

export async function readReportPage(
  deps: Dependencies,
  asked: Partial<z.infer<typeof reportPositionSchema>> & { until: number },
  limit: number,
) {
  const since = Math.max(asked.since ?? 0, 0);
  const { until, place } = asked;
  if (since > until)
    throw new InputError(`since: ${since > deps.now() ? "is in the future" : "is later than until"}`);
  const rows = readReport(deps, { since, until }, place);
  // A page that begins among a calendar's rows must read the whole calendar again.
  const { items, next } = await takeInTime(deps, rows, limit, (each) => !each.place.within?.offset);
  return {
    since,
    until,
    items: items.flatMap(({ row }) => row ?? []),
    next: next && { since, until, place: next.place },
  };
}
