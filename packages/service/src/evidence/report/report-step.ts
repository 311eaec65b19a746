import type { Row } from "#core/report/rows";

/** One step of reading a report: a row, if the step has one, and the position from which it can be read again. */
export interface ReportStep<Position> {
  place: Position;
  row?: Row | undefined;
}
