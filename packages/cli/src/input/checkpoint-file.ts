import { InputError } from "#core/errors";
import { unguardFormulas } from "#core/formula-guard";
import { type Head, headSchema } from "#core/history/chain";
import { parseFileJson, splitLines } from "#core/nesting";
import { tableText } from "#core/table";

export const MAX_CHECKPOINT_BYTES = 64 * 1024 * 1024;
const HASH = /[\da-f]{64}/i;

/** Reads what `checkpoint` prints, in any of its formats. A line that it cannot read is an error, never skipped. */
export function parseCheckpoint(bytes: Uint8Array, name: string): Head[] {
  const text = tableText(bytes, name);
  const heads = /^\s*\[/.test(text) ? parseArray(text, name) : parseLines(splitLines(text, name), name);
  if (heads.length === 0) throw new InputError(`${name} holds no calendar, so it would prove nothing.`);
  const byCalendar = new Map<string, Head>();
  for (const head of heads) {
    const other = byCalendar.get(head.calendarId);
    if (other && other.hash !== head.hash)
      throw new InputError(`${name} has two heads for ${head.calendarId}. Give one checkpoint at a time.`);
    byCalendar.set(head.calendarId, head);
  }
  return [...byCalendar.values()];
}

function parseArray(text: string, name: string): Head[] {
  const entries = parseFileJson(text, name);
  if (!Array.isArray(entries)) throw new InputError(`${name} is not valid JSON. Is it cut short?`);
  // One at a time, because a schema of the whole list would keep the problems of every entry.
  return entries.map((entry, index) => {
    const { data, error } = headSchema.safeParse(entry);
    if (data) return data;
    throw new InputError(
      `${name}: entry ${index + 1} has a bad ${String(error.issues[0]?.path[0] ?? "entry")}.`,
    );
  });
}

/** Every other format has one head on each line. */
function parseLines(lines: string[], name: string): Head[] {
  const header = lines.findIndex(isHeader);
  return lines.flatMap((line, index) => {
    const isTitle = index < header && !HASH.test(line);
    if (isTitle || !/[^\s,;"|]/.test(line) || isHeader(line)) return [];
    const { data } = headSchema.safeParse(/^\s*\{/.test(line) ? parseFileJson(line, name) : fieldsOf(line));
    if (data) return data;
    throw new InputError(
      `${name}, line ${index + 1}: expected a calendar id, a version and a hash of 64 hex digits.`,
    );
  });
}

function isHeader(line: string): boolean {
  return (
    !line.includes("@") &&
    !HASH.test(line) &&
    [/calendar/i, /version/i, /hash/i].every((word) => word.test(line))
  );
}

/**
 * Picks a line's calendar id, version and hash by their shapes, which are nothing alike. None holds a separator
 * or a quotation mark, so it does not matter which of those the file uses.
 */
function fieldsOf(line: string): object {
  const fields = line.split(/[\s,;"|]+/);
  const versions = fields.filter((field) => /^\d{1,10}(\.0+)?$/.test(field));
  return {
    calendarId: unguardFormulas(fields.find((field) => field.includes("@")) ?? ""),
    version: versions.length === 1 ? Number(versions[0]) : undefined,
    hash: fields.find((field) => /^[\da-f]{64}$/i.test(field)),
  };
}
