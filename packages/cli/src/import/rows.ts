// What is particular to the rows of a list: its comments, GAM's habits, and the stray quotes of hand-made files.
import { stripVTControlCharacters } from "node:util";
import { plainAmpersands } from "#core/calendars/link";
import { MAX_ROWS, MAX_VALUES, splitLines } from "#core/nesting";
import { type Row, readRows, tableText, unquotedRows } from "#core/table";
import type { ListFile } from "./list-file.ts";
import { clean, isFreeText, isJson, mentionsCalendar } from "./references.ts";

export const BEGINS_AS_JSON = /^[\s[]*\{\s*"/;
// A # begins a comment only if it is alone or a space follows, because a name, an id or a tab-separated
// header may begin with # too. Markdown's code fences count as comments.
const COMMENT = /^\s*(#+ |(#+|```\w*)\s*$)/;
/** GAM's reports of its progress end up among its results if both go to one file. */
const GAM_STATUS =
  /^[\s"]*((User|Calendar|Resource( Calendar)?): \S+?"?[,;\t]+[ "]*Print \d+ \w|Getting all \w.* for \S+@|Got \d+ \w.*(\.\.\.| for \S+@))/;
const OPENS_CELL = /(^|[,;\t|]) *"/;
/** Matches the header of a GAM table whose last column is JSON. */
const JSON_HEADER = /^[\w.,;|\t" ]*[,;|\t][" ]*JSON\W*$/i;

/** Decodes the file into lines. Comments and GAM's status lines become empty, so that line numbers stay right. */
export function readLines(bytes: Uint8Array, { name, notes }: ListFile): string[] {
  // Turn a link's `&amp;` into `&`, or its semicolon could be taken for a separator.
  const text = plainAmpersands(tableText(bytes, name));
  // Indented JSON has a line for each value, so its records are counted instead.
  const all = splitLines(text, name, BEGINS_AS_JSON.test(text) ? MAX_VALUES : MAX_ROWS);
  const statusLines: number[] = [];
  let isInQuotes = false;
  const lines = all.map((line, index) => {
    const hasOddQuotes = line.replace(/[^"]+/g, "").length % 2 === 1;
    // A description's last line may look like a comment, but the parser needs its quotation mark.
    const closesCell = isInQuotes && hasOddQuotes;
    if (!closesCell && COMMENT.test(stripVTControlCharacters(line))) return "";
    if (!closesCell && GAM_STATUS.test(line.slice(0, 500))) {
      statusLines.push(index + 1);
      return "";
    }
    if (hasOddQuotes) isInQuotes = !isInQuotes && OPENS_CELL.test(line);
    return line;
  });
  if (statusLines.length > 0)
    notes.push(`line ${statusLines[0]}: a status line of GAM is skipped${andMore(statusLines, "so are")}`);
  return lines;
}

/** The lines as rows of cleaned cells. A cell that has swallowed other rows is emptied, and reported. */
export function readCleanRows(lines: string[], { name, notes, problems }: ListFile): Row[] {
  const { rows, separator } = readRows(lines, name, quoteCharacter(lines));
  const doubtful: number[] = [];
  for (const [index, row] of rows.entries()) {
    const verdict = swallowsRows(row.cells, rows[index - 1]?.cells.length ?? 0, separator);
    if (verdict === "maybe") doubtful.push(row.line);
    if (verdict === "yes") {
      const end = row.line + row.cells.join().split("\n").length - 1;
      problems.push(
        `line ${row.line}: a quoted cell runs on to line ${end}, and the addresses in it are not read`,
      );
      row.cells = row.cells.map((cell) => (hasLines(cell) ? "" : cell));
    }
    // JSON is not cleaned, because cleaning would turn a full-width quotation mark in it into a real one.
    row.cells = row.cells.map((cell) => (isJson(cell) ? cell : clean(cell)));
  }
  if (doubtful.length > 0)
    notes.push(
      `line ${doubtful[0]}: a quoted cell of several lines may hide an address${andMore(doubtful, "so may")}. If those lines are rows, remove the quotation marks`,
    );
  return rows.filter(({ cells }) => cells.some(Boolean));
}

/** Tells rows between two stray quotation marks from a description: two of their lines are as wide as the table. */
function swallowsRows(cells: string[], widthAbove: number, separator: string): "yes" | "maybe" | "no" {
  if (!cells.some(hasLines)) return "no";
  const width = widthAbove > 1 ? Math.min(widthAbove, cells.length) : cells.length;
  // If the marks are in different columns, the row is too wide, and the lost address may be in any cell.
  const suspects = cells.length > width ? cells : cells.filter(hasLines);
  if (!unquotedRows(suspects, separator).flat().some(isAddress)) return "no";
  const wide = unquotedRows(cells, separator).filter(
    (line) => line.length >= Math.max(width, 2) && !isList(line),
  );
  return wide.length > 1 ? "yes" : "maybe";
}

/** Whether the cells are a line of prose such as "ann@example.com, bo@example.com". */
function isList(cells: string[]): boolean {
  return cells.every(isAddress) && cells.some((cell) => cell.startsWith(" "));
}

function andMore({ length }: number[], words: string): string {
  return length > 1 ? `, and ${words} ${length - 1} more` : "";
}

function hasLines(cell: string): boolean {
  return cell.trim().includes("\n");
}

function isAddress(text: string): boolean {
  return mentionsCalendar(text) && !isFreeText(text);
}

/** GAM's `quotechar` may be any, so look at what encloses the first JSON cell. */
function quoteCharacter(lines: string[]): string {
  const mark = /^[^{]*([^\w,;|\t])\{".*\}\1/s.exec(lines.find((line) => line.includes('{"')) ?? "")?.[1];
  return mark && lines.some((line) => JSON_HEADER.test(line)) ? mark : '"';
}
