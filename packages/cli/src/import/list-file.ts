import { excerpt } from "#core/calendars/link";
import type { Row } from "#core/table";

/** A list that is being read, and what its user is to be told of it. */
export interface ListFile {
  name: string;
  /** The user's --column: a header, or a number from 1. */
  column: string | undefined;
  /** A message for each row that names no calendar, or a bad one. */
  problems: string[];
  /** Messages that say how the file was interpreted. */
  notes: string[];
}

/** What one row of a table, or one record of JSON, says. */
export interface Entry {
  /** Where the entry is in the file, such as "line 3". */
  place: string;
  /** The cells that should name calendars. */
  cells: string[];
  reader: string | undefined;
  /** How likely the reader is to be able to read those calendars' rules: a value of `STANDING`. */
  standing: number;
  /** True if a tool exported the entry with all that a user subscribes to; false if a person chose it. */
  exported: boolean;
}

export function quote({ cells, line }: Row): string {
  return `line ${line}: "${excerpt(cells.filter(Boolean).join(", "), 60)}"`;
}
