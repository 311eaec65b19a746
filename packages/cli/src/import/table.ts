import type { Row } from "#core/table";
import { ACCESS, calendarColumn, columnsOf, findHeader, READER } from "./columns.ts";
import { type Entry, type ListFile, quote } from "./list-file.ts";
import { addressIn, isFreeText, mentionsCalendar } from "./references.ts";
import { isOthersRule, STANDING, standingOf } from "./roles.ts";

/** A title that mentions an address in passing, such as "Exported by ann@example.com today". */
const SENTENCE = /^[^@]+@\S+ \p{Ll}[^@]*$/u;

/** Reads a table by its columns, or a plain list cell by cell. */
export function* tableEntries(rows: Row[], file: ListFile): Generator<Entry> {
  const at = findHeader(rows, file.column);
  const header = rows[at];
  if (header) {
    reportTitles(rows.slice(0, at), header, file);
    file.notes.push(`${quote(header)} is taken as the header`);
  }
  const headerText = header?.cells.join();
  const data = rows.slice(at + 1).filter(({ cells }) => cells.join() !== headerText);
  const columns = columnsOf(header?.cells ?? [], data);
  const calendars = calendarColumn(columns, data, file);
  if (calendars) file.notes.push(`the calendars are in column ${calendars.label}`);
  const readers = columns.find((column) => column !== calendars && READER.test(column.key));
  const roles = columns.find(({ key }) => key === "role" || ACCESS.test(key));
  const exported = columns.some(({ key }) => key === "primaryemail" || key === "accessrole");
  for (const { cells, line } of data) {
    const reader = readers && addressIn(cells[readers.index]);
    yield {
      place: `line ${line}`,
      cells: calendars ? [cells[calendars.index] ?? ""] : listedIn(cells),
      reader,
      standing: reader ? readersStanding(cells, reader, roles?.index) : STANDING.cannot,
      exported,
    };
  }
}

/** A row above the header is a title, unless it may name a calendar. */
export function reportTitles(titles: Row[], header: Row, { notes, problems }: ListFile): void {
  const isTable = header.cells.filter(Boolean).length > 1;
  for (const title of titles) {
    if (title.cells.some((cell) => mentionsCalendar(cell) && !(isTable && SENTENCE.test(cell))))
      problems.push(`${quote(title)} holds an address, but is above the header`);
    else notes.push(`${quote(title)} is taken as a title`);
  }
}

function listedIn(cells: string[]): string[] {
  // A sentence that was split at its commas is joined again, so that its parts do not become entries.
  if (cells.some(isFreeText)) return [cells.filter(Boolean).join(", ")];
  // The surname in `Lee, Ann <ann@example.com>` is no entry of its own.
  return cells.filter((cell, index) => cell && (mentionsCalendar(cell) || !cells[index + 1]?.includes("<")));
}

/** GAM repeats a shared calendar for each of its users, and not all of them can read its rules. */
function readersStanding(cells: string[], reader: string, roleColumn: number | undefined): number {
  if (isOthersRule(cells, reader)) return STANDING.unknown;
  const standings = (roleColumn === undefined ? cells : [cells[roleColumn] ?? ""]).map(standingOf);
  return standings.find((standing) => standing !== STANDING.unknown) ?? STANDING.unknown;
}
