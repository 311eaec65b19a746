import type { Command } from "commander";
import type { EventView } from "#api/timeline/schemas";
import { FILTERS_OF } from "#core/queries/filters";
import { Client } from "../client/client.ts";
import { wholeNumber } from "../input/arguments.ts";
import { type Filters, queryOf, withFilters, withPeriod } from "../input/filters.ts";
import { csvOnly, fields, severityColumn } from "../output/columns.ts";
import { type Format, formatOption, type Layout, printItems } from "../output/print.ts";

const layout: Layout<EventView> = {
  columns: [
    ...fields("at", "type"),
    severityColumn,
    ...fields("summary"),
    ...csvOnly<EventView>([
      ...fields("calendarId", "calendarName"),
      { name: "actor", value: ({ action, actor }) => (action ? "aclwatch" : actor?.email) },
      ...fields("ruleId", "recordedAt", "id"),
    ]),
  ],
  rows: (event) => [event],
  empty: "Nothing matches.",
};

export function timelineCommand(program: Command): void {
  const command = program
    .command("timeline")
    .description("list what has happened, of every kind, newest first");
  withFilters(withPeriod(command), FILTERS_OF.events)
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit, ...filters }: Filters & { format: Format; limit?: number }) => {
      await printItems(
        new Client().pages<EventView>("/v1/events", await queryOf(filters), limit),
        format,
        layout,
      );
    });
}
