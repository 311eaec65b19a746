// Reads the JSON of GAM's `formatjson`.
import * as z from "zod";
import { limitError, MAX_KEYS, MAX_ROWS, parseFileJson } from "#core/nesting";
import { type Row, splitAtHeaders } from "#core/table";
import { CALENDAR, keyOf, READER } from "./columns.ts";
import type { Entry, ListFile } from "./list-file.ts";
import { addressIn, clean, isJson, mentionsCalendar } from "./references.ts";
import { isOthersRule, STANDING, standingOf } from "./roles.ts";
import { BEGINS_AS_JSON } from "./rows.ts";
import { reportTitles } from "./table.ts";

const listSchema = z.union([
  z.array(z.unknown()),
  z.object({ items: z.array(z.unknown()) }).transform(({ items }) => items),
]);
const JSON_WITHIN = 30;
const FROM_FIELDS = "the calendars are read from the fields of its JSON";

type Field = [name: string, value: unknown];

/** Reads one JSON document, or a record on each line as `show` prints. Undefined if the file is neither. */
export function jsonEntries(lines: string[], file: ListFile): Entry[] | undefined {
  const text = lines.join("\n");
  // GAM's progress messages may come before the first record.
  if (!BEGINS_AS_JSON.test(text) && !lines.slice(0, JSON_WITHIN).some((line) => /^\{"\w+":/.test(line)))
    return undefined;
  file.notes.push(FROM_FIELDS);
  const whole = parseFileJson(text, file.name);
  const records = whole === undefined ? lines.filter(Boolean) : (listSchema.safeParse(whole).data ?? [whole]);
  if (records.length > MAX_ROWS) throw limitError(file.name, MAX_ROWS, "record");
  if (whole !== undefined)
    return records.flatMap((json, index) => entryOf(json, `record ${index + 1}`, file));
  return lines.flatMap((line, index) =>
    line.trim() ? entryOf(parseFileJson(line, file.name), `line ${index + 1}`, file) : [],
  );
}

/** Reads a table with a column named JSON, as `print` gives. Undefined for any other table. */
export function jsonColumnEntries(rows: Row[], file: ListFile): Entry[] | undefined {
  const isName = (cell: string): boolean => /^json$/i.test(cell);
  // The outputs of several commands may follow each other, each under its own header.
  const { titles, parts } = splitAtHeaders(
    rows,
    (cells) => cells.some(isName) && !cells.some((cell) => isJson(cell) || mentionsCalendar(cell)),
  );
  if (!parts[0] || !rows.some(({ cells }) => cells.some(isJson))) return undefined;
  file.notes.push(FROM_FIELDS);
  reportTitles(titles, parts[0].header, file);
  return parts.flatMap(({ header: { cells: names }, rows: own }) => {
    const column = names[Number(file.column) - 1] ?? file.column;
    return own.flatMap(({ line, cells }) => {
      const text = cells[names.findIndex(isName)] || "{}";
      // GAM doubles every backslash, unless it is set not to.
      const json = parseFileJson(text, file.name) ?? parseFileJson(text.replaceAll("\\\\", "\\"), file.name);
      const beside = names.map((name, index): Field => [name, cells[index] ?? ""]);
      return entryOf(json, `line ${line}`, { ...file, column }, beside);
    });
  });
}

/**
 * Takes a record's calendar and reader from known fields only, because descriptions, grantees and aliases hold
 * addresses too. `beside` holds the other columns of the record's row, which win over its own fields.
 */
function entryOf(
  json: unknown,
  place: string,
  { column, problems }: ListFile,
  beside: Field[] = [],
): Entry[] {
  const record = recordIn(json, place);
  if (!record) {
    problems.push(`${place}: it is not a whole record of JSON`);
    return [];
  }
  // `show calendaracls` nests the rule, where `print calendaracls` does not.
  const fields = [...beside, ...Object.entries({ ...record, ...recordIn(record.acl, place) })];
  const texts = fields.flatMap(([name, value]) =>
    typeof value === "string" ? [{ key: keyOf(name), value }] : [],
  );
  const field = (pattern: RegExp): string | undefined => texts.find(({ key }) => pattern.test(key))?.value;
  const id = field(/^id$/) ?? "";
  // `id` is the calendar only if it is a bare address. The id of a rule, a user or a calendar event is not.
  const calendar =
    column === undefined
      ? (field(CALENDAR) ?? (/^[^:]+@/.test(id) ? id : field(/^(primaryemail|user)$/)))
      : field(new RegExp(`^${keyOf(column)}$`));
  const reader = addressIn(field(READER));
  const role = field(/^accessrole$/) ?? (isOthersRule([id], reader) ? undefined : field(/^role$/));
  const standing = reader ? standingOf(role ?? "") : STANDING.cannot;
  return [{ place, cells: [clean(calendar ?? "")], reader, standing, exported: true }];
}

function recordIn(json: unknown, place: string): Record<string, unknown> | undefined {
  if (typeof json !== "object" || json === null || Array.isArray(json)) return undefined;
  if (Object.keys(json).length > MAX_KEYS) throw limitError(`An object in ${place}`, MAX_KEYS, "key");
  return { ...json };
}
