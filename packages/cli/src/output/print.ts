import { Option } from "commander";
import { csvLines } from "#api/client/csv";
import { cellsOf, type Column as PlainColumn } from "#core/queries/columns";
import { plural, printable } from "#core/text";
import { describeEmpty } from "#core/unknowns/verdict";
import type { Listing } from "./listing.ts";
import { Progress } from "./progress.ts";
import { note, paint, type Style, write } from "./terminal.ts";

export type Format = "table" | "json" | "jsonl" | "csv" | "excel" | "ocsf";

export function formatOption(...more: string[]): Option {
  return new Option(
    "--format <format>",
    "output format; excel is CSV with a byte order mark, so that Excel reads accents",
  )
    .choices(["table", "json", "jsonl", "csv", "excel", ...more])
    .default("table");
}

export interface Column<Row> extends PlainColumn<Row> {
  style?(row: Row): Style | undefined;
}

export interface Layout<Item, Row = Item> {
  columns: Column<Row>[];
  /** The rows that an item becomes in a table or CSV. The JSON formats print the item itself. */
  rows(item: Item): Row[];
  ocsf?(item: Item): object;
  /** What to print in place of an empty table, if that is an all-clear. */
  empty?: string | undefined;
}

/** Prints page by page, with only one page in memory at a time. Returns the number of items. */
export async function printItems<Item, Row>(
  pages: Listing<Item>,
  format: Format,
  layout: Layout<Item, Row>,
  { endless }: { endless?: boolean | undefined } = {},
): Promise<number> {
  const printer = await PRINTERS[format](layout);
  // A terminal needs no progress count, because the user sees the results arrive.
  const progress = endless || process.stdout.isTTY ? undefined : new Progress((done) => plural(done, "item"));
  let count = 0;
  try {
    for await (const page of pages) {
      if (page.length > 0) await write(printer.page(page, count === 0));
      count += page.length;
      progress?.advance(page.length);
    }
  } finally {
    if (progress?.end()) note(`${plural(count, "item")} written.`);
  }
  await write(printer.end?.(count === 0) ?? "");
  if (count === 0 && format === "table" && layout.empty) note(describeEmpty(layout.empty, pages.known()));
  return count;
}

interface Printer<Item> {
  page(items: Item[], first: boolean): string;
  end?(empty: boolean): string;
}

const PRINTERS: Record<
  Format,
  <Item, Row>(layout: Layout<Item, Row>) => Printer<Item> | Promise<Printer<Item>>
> = {
  json: () => ({
    page: (items, first) => `${first ? "[" : ","}\n${items.map(toJson).join(",\n")}`,
    end: (empty) => (empty ? "[]\n" : "\n]\n"),
  }),
  jsonl: () => ({ page: (items) => items.map((item) => `${toJson(item)}\n`).join("") }),
  ocsf: ({ ocsf }) => ({ page: (items) => items.map((item) => `${toJson(ocsf?.(item))}\n`).join("") }),
  csv: (layout) => csvPrinter(layout, false),
  excel: (layout) => csvPrinter(layout, true),
  table: async ({ columns: all, rows }) => {
    const columns = all.filter(({ csvOnly }) => !csvOnly);
    const titles = columns.map(({ name }) => name.replace(/[A-Z]/g, " $&").toUpperCase());
    if (process.stdout.isTTY) {
      // Its Unicode tables take a tenth of the time that a command needs to start.
      const { fittedTable } = await import("./fitted-table.ts");
      const layOut = fittedTable(titles);
      return {
        page: (items) =>
          layOut(
            items
              .flatMap(rows)
              .map((row) =>
                columns.map((column) => ({ text: tableCell(column, row), style: column.style?.(row) })),
              ),
            // A terminal that does not know its size says 0.
            process.stdout.columns || 80,
          ),
      };
    }
    let widths = titles.map((title) => title.length);
    const line = (cells: string[], styleOf: (index: number) => Style | undefined): string => {
      const padded = cells.map(
        (text, index) =>
          paint(text ? styleOf(index) : undefined, text) + " ".repeat((widths[index] ?? 0) - text.length),
      );
      return `${padded.join("  ").trimEnd()}\n`;
    };
    return {
      page(items, first) {
        const lines = items.flatMap(rows).map((row) => ({
          row,
          cells: columns.map((column) => tableCell(column, row)),
        }));
        for (const { cells } of lines)
          widths = widths.map((width, index) => Math.max(width, cells[index]?.length ?? 0));
        const body = lines.map(({ row, cells }) => line(cells, (index) => columns[index]?.style?.(row)));
        return (first ? line(titles, () => "bold") : "") + body.join("");
      },
    };
  },
};

function csvPrinter<Item, Row>({ columns, rows }: Layout<Item, Row>, bom: boolean): Printer<Item> {
  const header = csvLines([columns.map(({ name }) => name)], { bom });
  return {
    page: (items, first) => (first ? header : "") + csvLines(cellsOf(columns, items.flatMap(rows))),
    end: (empty) => (empty ? header : ""),
  };
}

function tableCell<Row>(column: Column<Row>, row: Row): string {
  return printable(String(column.inWords?.(row) ?? column.value(row) ?? ""));
}

/** JSON.stringify that also escapes the C1 control characters, which a terminal would otherwise obey. */
export function toJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[\u007f-\u009f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}
