// Reads a file of findings with decisions, as spreadsheets save it.
import { ROLES } from "#core/calendars/role";
import { InputError } from "#core/errors";
import { unguardFormulas } from "#core/formula-guard";
import { didYouMean } from "#core/nearest";
import { splitLines } from "#core/nesting";
import type { DateReading } from "#core/queries/date";
import { columnKey, type Part, readRows, splitAtHeaders, tableText, unquotedRows } from "#core/table";
import { GARBLED, isGarbled, plural, printable, truncate } from "#core/text";
import { requireWithinLimit } from "./bulk.ts";
import { dayReader } from "./day-column.ts";

export const MAX_DECISION_BYTES = 32 * 1024 * 1024;
const VERBS = ["accept", "remove", "lower"] as const;
const NEEDED = ["calendarId", "ruleId", "role", "decision"] as const;
/** What else the decider saw, by which a change is noticed. */
const SEEN = ["policy", "since", "outsiders", "deniedMembers"] as const;
const COLUMNS = [...NEEDED, ...SEEN, "reason", "until"] as const;
const RULE_ID = /^(default|\w+:\S+)$/i;

type Cells = Record<(typeof NEEDED)[number], string> &
  Partial<Record<(typeof COLUMNS)[number], string | undefined>>;
export type Decision = Omit<Cells, "decision"> & { line: number; decision: (typeof VERBS)[number] };

type Row = Cells & { line: number };

export interface Decisions {
  decisions: Decision[];
  undecided: number;
}

/** Throws if any row is bad, and names them all. `reason` is for the rows that give none. */
export function readDecisions(
  bytes: Uint8Array,
  name: string,
  { reason, today }: { reason?: string | undefined; today: string },
): Decisions {
  if (bytes.length > MAX_DECISION_BYTES) throw new InputError(`${name} is over the limit of 32 MiB.`);
  const parts = readParts(bytes, name).map((part) => rowsOf(part, name));
  const rows = parts.flat();
  const undecided = rows.filter(({ decision }) => !decision).length;
  requireWithinLimit(rows.length - undecided);
  const decisions = new Map<string, Decision>();
  const problems: string[] = [];
  for (const { row, day } of parts.flatMap(decidedIn)) {
    const verb = verbOf(row.decision);
    const read = { ...row, reason: row.reason || reason };
    const key = `${row.calendarId} ${row.ruleId}`;
    const earlier = decisions.get(key);
    const own = problemsOf(read, day, today);
    if (verb && earlier && (earlier.decision !== verb || earlier.until !== day?.date))
      own.push(`line ${earlier.line} decides the same finding otherwise`);
    if (own.length > 0) problems.push(`\n  line ${row.line}: ${own.join("; ")}`);
    else if (verb && !earlier) decisions.set(key, { ...read, decision: verb, until: day?.date });
  }
  if (problems.length > 0)
    throw new InputError(
      `${name} has ${plural(problems.length, "bad row")}, so nothing was done:${problems.join("")}`,
    );
  return { decisions: [...decisions.values()], undecided };
}

function problemsOf(row: Row, day: DateReading | undefined, today: string): string[] {
  const { decision, policy = "", reason = "", role, ruleId, until = "" } = row;
  const verb = verbOf(decision);
  return [
    !verb &&
      `the decision "${truncate(decision, 40)}" is not accept, remove or lower${didYouMean(decision, VERBS)}`,
    ...NEEDED.map((column) => !row[column] && `${column} is empty`),
    ruleId && !RULE_ID.test(ruleId) && "ruleId is not as it was exported, such as user:ann@example.com",
    verb === "accept" && !reason && "an acceptance needs a reason",
    reason.length > 500 && "the reason has over 500 characters",
    isGarbled(reason) && `the reason ${GARBLED}`,
    day?.problem && `"${truncate(until, 40)}" ${day.problem}`,
    day?.date && day.date < today && `${day.date} is over`,
    day && verb && verb !== "accept" && "only an acceptance can have a last day",
    verb === "lower" && role === "freeBusyReader" && "the role is free/busy already",
    verb !== "accept" &&
      columnKey(policy) === "missing" &&
      "a missing rule can only be accepted, or given by a policy's plan",
  ].flatMap((problem) => problem || []);
}

/** Several people's files may have been joined, each with its own header. */
function readParts(bytes: Uint8Array, name: string): Part[] {
  const { rows, separator } = readRows(splitLines(tableText(bytes, name), name), name);
  const { titles, parts } = splitAtHeaders(rows, isHeader);
  if (parts.length === 0) requireColumns(titles.find(({ cells }) => cells.some(isNeeded))?.cells ?? [], name);
  for (const [index, { cells, line }] of rows.entries()) {
    const why = whyLost(cells, separator, index < titles.length);
    if (why) throw new InputError(`${name}, line ${line}: ${why}`);
  }
  return parts;
}

/** Why a decision in these cells would be passed over, if one would. */
function whyLost(cells: string[], separator: string, isTitle: boolean): string | undefined {
  if (isTitle && cells.some(verbOf) && cells.some((cell) => RULE_ID.test(cell)))
    return "a decision is above the header. Move it below.";
  const lines = unquotedRows(cells, separator);
  if (lines.filter(isFinding).length > 1)
    return "a quoted cell runs on into the next finding. Remove the stray quotation marks.";
  if (!isFinding(cells) && isFinding(lines.join().split(/[\t;,|]/)))
    return "this row has another separator than the header. Give each part as a file of its own.";
  return undefined;
}

/** A spreadsheet may number a column, and people add a translation to its name. */
function keyOf(name: string): string {
  return columnKey(name).replace(/[^a-z]/g, "");
}

function isHeader(cells: string[]): boolean {
  const keys = cells.map(keyOf);
  return keys.includes("calendarid") && keys.includes("ruleid");
}

/** Whether one cell is a rule's id, and another a calendar's. `RULE_ID` would take a link in a reason too. */
function isFinding(cells: string[]): boolean {
  const rule = cells.findIndex((cell) => /^(default|(user|group|domain):\S+)$/i.test(cell.trim()));
  return rule >= 0 && cells.some((cell, index) => index !== rule && /^[^\s@]+@\S+$/.test(cell.trim()));
}

function rowsOf({ header, rows }: Part, name: string): Row[] {
  const places = placesIn(header.cells, name);
  return rows.flatMap(({ cells, line }) => {
    const row = Object.fromEntries(
      places.map(([column, place]) => [column, clean(cells[place] ?? "")]),
    ) as Cells;
    if (!row.ruleId && !row.decision) return [];
    const roleKey = columnKey(row.role);
    const role = ROLES.find((known) => known.toLowerCase() === roleKey) ?? row.role;
    return { ...row, calendarId: row.calendarId.toLowerCase(), ruleId: row.ruleId.toLowerCase(), role, line };
  });
}

/** Each part's days are read on their own, because spreadsheets write dates in different ways. */
function decidedIn(part: Row[]): { row: Row; day: DateReading | undefined }[] {
  const decided = part.filter(({ decision }) => decision);
  const dayOf = dayReader(decided.map(({ until = "" }) => until));
  return decided.map((row) => ({ row, day: row.until ? dayOf(row.until) : undefined }));
}

function verbOf(cell: string): Decision["decision"] | undefined {
  const key = keyOf(cell);
  return VERBS.find((verb) => verb === key);
}

function clean(cell: string): string {
  const visible = printable(cell).replace(/\p{Default_Ignorable_Code_Point}(?<![\u200d\ufe0f])/gu, "");
  return unguardFormulas(visible.trim());
}

function placesIn(header: string[], name: string): (readonly [string, number])[] {
  requireColumns(header, name);
  const keys = header.map(keyOf);
  const places = COLUMNS.map((column) => [column, keys.indexOf(keyOf(column))] as const).filter(
    ([, place]) => place >= 0,
  );
  const twice = places.find(([column, place]) => keys.lastIndexOf(keyOf(column)) !== place);
  if (twice) throw new InputError(`${name} has two columns named ${twice[0]}. Rename one.`);
  return places;
}

function isNeeded(cell: string): boolean {
  return NEEDED.some((column) => keyOf(column) === keyOf(cell));
}

function requireColumns(header: string[], name: string): void {
  const keys = header.map(keyOf);
  const lacking = NEEDED.filter((column) => !keys.includes(keyOf(column)));
  if (lacking.length > 0)
    throw new InputError(
      `${name} has no column named ${lacking.join(" or ")}. Start from the findings' CSV file, and keep its header.`,
    );
}
