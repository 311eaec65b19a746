import type { Calendar, CalendarFields } from "../record.ts";

/**
 * The only way to make a record. The linter keeps it to this folder.
 * @package
 */
export function changed(calendar: CalendarFields, changes: Partial<CalendarFields> = {}): Calendar {
  return { ...calendar, ...changes } as Calendar;
}
