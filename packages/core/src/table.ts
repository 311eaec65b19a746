// Reads a table as spreadsheets and tools save it, for lists of calendars and for decisions.
import { CsvError, parse } from "#csv-parse";
import { InputError } from "./errors.ts";
import { decodeText, refuseZeroBytes } from "./text.ts";

/** On a tie the first wins. Names hold commas and bars more often than the others. */
const SEPARATORS = ["\t", ";", ",", "|"];
/** The line with which a file can tell Excel its separator. */
const SEPARATOR_LINE = /^\s*sep=(.)\s*$/i;
/** How a zip file (.xlsx, .ods), an old .xls file and a PDF begin, once decoded. */
const BINARY_STARTS = ["PK\u0003", "\ufffd\ufffd\u0011", "%PDF"];
/** A quoted cell. Only a mark at a cell's start opens one, so a mark for inches does not. */
const QUOTED = /"(?<=(^|[\n\t;,|"]) *")[^"]*"/g;
const SAMPLE_LINES = 200;

export interface Row {
  /** The line of the file on which the row begins, counted from 1. */
  line: number;
  cells: string[];
}

/** A header and the rows below it. Files that were joined have several. */
export interface Part {
  header: Row;
  rows: Row[];
}

export function tableText(bytes: Uint8Array, name: string): string {
  const text = decodeText(bytes);
  if (BINARY_STARTS.some((start) => text.startsWith(start)))
    throw new InputError(`${name} is a workbook or another binary file. Save it as CSV.`);
  refuseZeroBytes(text, name);
  return text;
}

/** The rows that are not empty, with their cells as they were written. */
export function readRows(lines: string[], name: string, quote = '"'): { rows: Row[]; separator: string } {
  const separator = SEPARATOR_LINE.exec(lines[0] ?? "")?.[1] ?? commonestSeparator(lines);
  const rows: Row[] = [];
  let line = 1;
  try {
    parse(lines.map((text) => (SEPARATOR_LINE.test(text) ? "" : text)).join("\n"), {
      delimiter: separator,
      quote,
      escape: quote,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: separator !== "\t" && quote !== " ",
      on_record: (cells: string[], { lines: end }) => {
        if (cells.some((cell) => cell.trim())) rows.push({ line, cells });
        line = end + 1;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(
      `${name}, line ${line}: a quotation mark is never closed, so the rows cannot be told apart.`,
    );
  }
  return { rows, separator };
}

/** The separator that most lines have outside quotes. */
function commonestSeparator(lines: string[]): string {
  const top = lines
    .filter((line) => line.trim())
    .slice(0, SAMPLE_LINES)
    .join("\n")
    .replace(QUOTED, (cell) => (cell.includes("@") ? '"@"' : '""'))
    .split("\n");
  // Titles do not count. The header is the line above the first address.
  const sample = top.slice(Math.max(top.findIndex((line) => line.includes("@")) - 1, 0));
  // At the start of a line, a mark may be a bullet or an indent.
  const counts = SEPARATORS.map((mark) => sample.filter((line) => line.includes(mark, 1)).length);
  return SEPARATORS[counts.indexOf(Math.max(1, ...counts))] ?? ",";
}

/** The rows that these cells would be without their quotation marks. Two stray marks join several rows into one. */
export function unquotedRows(cells: string[], separator: string): string[][] {
  const lines = cells.join(separator).replaceAll('"', "").split("\n");
  return lines.map((line) => line.split(separator));
}

/** Divides the rows at each header. `titles` are the rows above the first, which is all of them if there is none. */
export function splitAtHeaders(
  rows: Row[],
  isHeader: (cells: string[]) => boolean,
): { titles: Row[]; parts: Part[] } {
  const titles: Row[] = [];
  const parts: Part[] = [];
  for (const row of rows) {
    if (isHeader(row.cells)) parts.push({ header: row, rows: [] });
    else (parts.at(-1)?.rows ?? titles).push(row);
  }
  return { titles, parts };
}

/** The form in which names of columns are compared: lower-case letters and digits. */
export function columnKey(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}
