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

export interface Entries<List = Iterable<Entry>> {
  entries: List;
  problems: string[];
  /** Messages that tell the user how the file was interpreted. */
  notes: string[];
}
