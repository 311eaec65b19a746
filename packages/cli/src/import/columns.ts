// Finds the header of a list, and its column of calendars.
import { excerpt } from "#core/calendars/link";
import { InputError } from "#core/errors";
import { columnKey, type Row } from "#core/table";
import { GARBLED, isGarbled } from "#core/text";
import type { ListFile } from "./list-file.ts";
import { mentionsCalendar } from "./references.ts";
import { describesAccess } from "./roles.ts";

// These patterns match a header after `keyOf` has reduced it to lower-case letters and digits.
export const CALENDAR =
  /^(shared|secondary)?(calendar|kalender|calendrier|calendario)s?(ids?|email|address|link|url)?$|^resourceemail$/;
export const READER = /^(as|readas|primaryemail)$/;
/** A column of access levels. "role" is left out, because in a staff list it means a job title. */
export const ACCESS = /^(calendar)?(access|permission|sharing|right)s?(level|role|rights?|type)?$/;
const PERSON = /^(primaryemail|emailaddress|email|mail|address|user|id|owner)s?$/;
const GRANTEE = /scope|grantee|shared|member|principal|delegate|ruleid|guest|attendee|recipient/;
const OWNER = /owner|ownedby|creator|createdby|organi[sz]er/;
const FREE_TEXT = /^(notes?|comments?|remarks?|(resource|uservisible)?description)$/;
const SHARED_ID = /^[^:]+@[a-z.]+\.calendar\.google\.com\b/i;
const HEADER_WITHIN = 30;
/** Any cell may be tried as a header, and unclosed brackets take quadratic time. */
const MAX_HEADER_READ = 500;

export interface Column {
  index: number;
  /** What messages call it: its header in quotes, or else its number. */
  label: string;
  key: string;
  /** Its cells that are not empty. */
  values: string[];
}

export function keyOf(header: string): string {
  return columnKey(header.slice(0, MAX_HEADER_READ).replace(/\[.*\]|\(.*\)/g, ""));
}

/**
 * Returns the header's index, or -1. The header is the last row above the calendars that has a known column
 * name or, failing that, as many cells as the first row of calendars.
 */
export function findHeader(rows: Row[], wanted: string | undefined): number {
  const isKnown = (key: string): boolean =>
    [CALENDAR, PERSON, GRANTEE].some((pattern) => pattern.test(key)) ||
    (wanted !== undefined && key === keyOf(wanted));
  const isData = (cells: string[]): boolean => cells.some(mentionsCalendar);
  // A title is a lone cell of several words. It may mention an address without being a row of data.
  const isTitle = (cells: string[]): boolean =>
    cells.filter(Boolean).length === 1 && cells.some((cell) => /\s.*\s/.test(cell) && !cell.includes("<"));
  const top = rows.slice(0, HEADER_WITHIN).map(({ cells }) => cells);
  const above = (test: (cells: string[]) => boolean): string[][] =>
    top.some(test) ? top.slice(0, top.findIndex(test)) : top;
  const known = above((cells) => isData(cells) && !isTitle(cells)).findLastIndex(
    (cells) => !isData(cells) && cells.map(keyOf).some(isKnown),
  );
  if (known !== -1) return known;
  const width = top.find(isData)?.length;
  return above(isData).findLastIndex((cells) => cells.length === width && cells.filter(Boolean).length > 1);
}

export function columnsOf(header: string[], data: Row[]): Column[] {
  const values = header.map((): string[] => []);
  for (const { cells } of data)
    for (const [index, cell] of cells.entries()) {
      values[index] ??= [];
      if (cell) values[index].push(cell);
    }
  return values.map((own, index) => {
    const name = header[index] ?? "";
    return { index, label: name ? `"${excerpt(name, 40)}"` : `${index + 1}`, key: keyOf(name), values: own };
  });
}

/** The column of calendars. Undefined for a plain list, in which every cell is a calendar. Throws if it is unclear. */
export function calendarColumn(all: Column[], data: Row[], file: ListFile): Column | undefined {
  const { column, name, problems } = file;
  const labelsOf = (columns: Column[]): string => columns.map(({ label }) => label).join(", ");
  if (column !== undefined) {
    const wanted = all.find(({ key }) => key === keyOf(column)) ?? all[Number(column) - 1];
    if (wanted) return wanted;
    const advice = isGarbled(labelsOf(all)) ? ` The header ${GARBLED}.` : "";
    throw new InputError(
      `${name} has no column ${excerpt(column, 40)}. Its columns are ${labelsOf(all)}.${advice}`,
    );
  }
  const withAddresses = all.filter(({ values }) => values.some(mentionsCalendar));
  if (withAddresses.length === 0 || isPlainList(all, data)) return undefined;
  const [chosen, rival] = choicesAmong(all, withAddresses).find(({ length }) => length > 0) ?? [];
  if (chosen && !rival) return chosen;
  const labels = labelsOf(withAddresses);
  const why =
    withAddresses.length === 1
      ? `the column ${labels} may hold grantees or notes, not calendars`
      : `the columns ${labels} hold addresses, and it is not clear which are the calendars`;
  // A bad row may be the cause.
  throw new InputError([`${name}: ${why}. Name one with --column.`, ...problems.slice(0, 5)].join("\n  "));
}

/** The columns that may hold the calendars, by each rule in turn. */
function choicesAmong(all: Column[], withAddresses: Column[]): Column[][] {
  const named = all.filter(({ key }) => CALENDAR.test(key));
  const sure = [
    named.filter((column) => withAddresses.includes(column) || column.values.includes("primary")),
    withAddresses.filter(holdsSharedCalendars),
  ];
  // If the calendars are given by name, or are mixed with people, the other addresses are probably grantees.
  const hasShared = withAddresses.some(({ values }) => values.some((cell) => SHARED_ID.test(cell)));
  if (named.length > 0 || (hasShared && withAddresses.length > 1)) return sure;
  if (listsAccess(all)) return [...sure, withAddresses.filter(({ key }) => key === "primaryemail")];
  const others = withAddresses.filter(({ key }) => !GRANTEE.test(key) && !FREE_TEXT.test(key));
  return [
    ...sure,
    withAddresses.filter(({ key }) => key === "primaryemail" || key === "emailaddress"),
    others.some(({ key }) => OWNER.test(key)) ? [] : others,
  ];
}

/** One such id is not enough, because a shared calendar is also among its own grantees. */
function holdsSharedCalendars({ key, values }: Column): boolean {
  const addresses = values.filter(mentionsCalendar);
  return !FREE_TEXT.test(key) && addresses.length > 0 && addresses.every((cell) => SHARED_ID.test(cell));
}

function listsAccess(all: Column[]): boolean {
  return all.length > 1 && all.some(({ key, values }) => ACCESS.test(key) || describesAccess(values));
}

/** Whether the rows are just a list of addresses, such as a mail's To line, and not a table. */
function isPlainList(all: Column[], data: Row[]): boolean {
  const keys = all.map(({ key }) => key).filter(Boolean);
  if (keys.length > 1 || keys.some((key) => GRANTEE.test(key) || OWNER.test(key)) || listsAccess(all))
    return false;
  const rows = data.map(({ cells }) => cells.filter(Boolean));
  const counts = rows.map((cells) => cells.filter(mentionsCalendar).length).filter(Boolean);
  // One column of shared calendars, with other addresses on every line, is a table of calendars and people.
  const isPaired = counts.length > 1 && counts.every((count) => count > 1);
  if (isPaired && all.filter(holdsSharedCalendars).length === 1) return false;
  if (rows.flat().some((cell) => /<.*@.*>/.test(cell))) return true;
  if (all.filter(({ values }) => values.some(mentionsCalendar)).length === 1)
    return rows.every(({ length }) => length === 1);
  // A table has as many addresses on each line, or other cells beside them.
  const hasOnlyAddresses = rows.every(
    (cells) => cells.every(mentionsCalendar) || !cells.some(mentionsCalendar),
  );
  return counts.length === 1 || (hasOnlyAddresses && new Set(counts).size > 1);
}
