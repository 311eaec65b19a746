import { InputError } from "#core/errors";
import { isFeed, isPrimaryCalendar } from "#core/identity/address";
import { limitError } from "#core/nesting";
import { plural } from "#core/text";
import { jsonColumnEntries, jsonEntries } from "./json.ts";
import type { Entry, ListFile } from "./list-file.ts";
import { referencesIn } from "./references.ts";
import { STANDING } from "./roles.ts";
import { readCleanRows, readLines } from "./rows.ts";
import { tableEntries } from "./table.ts";

export const MAX_LIST_BYTES = 64 * 1024 * 1024;
const MAX_LIST_CALENDARS = 500_000;

export interface Listed {
  id: string;
  as?: string | undefined;
}

export interface CalendarList extends Pick<ListFile, "problems" | "notes"> {
  calendars: Listed[];
}

/**
 * Reads the calendars from a spreadsheet's export, a pasted list or the output of GAM, the Workspace admin
 * tool. Every row that is not used is accounted for in `problems` or `notes`.
 */
export function parseCalendarList(bytes: Uint8Array, name: string, column?: string): CalendarList {
  const problems: string[] = [];
  const notes: string[] = [];
  const entries = readEntries(bytes, { name, column, problems, notes });
  const found = new Map<string, Listed & { standing: number }>();
  const feeds = new Set<string>();
  let repeats = 0;
  for (const { place, cells, reader, standing, exported } of entries) {
    for (const cell of cells) {
      const { ids, problems: own } = referencesIn(reader && cell.toLowerCase() === "primary" ? reader : cell);
      for (const problem of own) problems.push(`${place}: ${cell ? problem : "there is no calendar in it"}`);
      for (const id of ids) {
        if (exported && isFeed(id)) {
          feeds.add(id);
          continue;
        }
        const earlier = found.get(id);
        if (earlier) repeats++;
        // Keep the reader who is likeliest to have access. A person's own calendar gets no `as`, because it
        // is best read as that person, whoever the file names beside it.
        if (!earlier || standing > earlier.standing)
          found.set(id, {
            id,
            as: isPrimaryCalendar(id) || standing === STANDING.cannot ? undefined : reader,
            standing,
          });
        if (found.size > MAX_LIST_CALENDARS) throw limitError(name, MAX_LIST_CALENDARS, "calendar");
      }
    }
  }
  const leftOut = [...feeds].map(
    (id) => `${id} is left out: it is a feed, such as holidays or a subscription, which nobody can share`,
  );
  if (found.size === 0)
    throw new InputError(
      [`${name} names no calendar.`, ...[...problems, ...leftOut].slice(0, 5)].join("\n  "),
    );
  if (repeats > 0) notes.push(`${plural(repeats, "repeat")} of a calendar left out`);
  return {
    calendars: [...found.values()].map(({ id, as }) => ({ id, as })),
    problems,
    notes: [...notes, ...leftOut],
  };
}

function readEntries(bytes: Uint8Array, file: ListFile): Iterable<Entry> {
  const lines = readLines(bytes, file);
  const json = jsonEntries(lines, file);
  if (json) return json;
  const rows = readCleanRows(lines, file);
  return jsonColumnEntries(rows, file) ?? tableEntries(rows, file);
}
