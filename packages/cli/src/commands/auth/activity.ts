import type { Command } from "commander";
import type { ActivityView } from "#api/contract/replies/auth";
import { bareAddress } from "#core/identity/typed-address";
import { Client } from "../../client/client.ts";
import { wholeNumber } from "../../input/arguments.ts";
import { CALENDAR_HELP, optionalCalendarId } from "../../input/calendars.ts";
import { withPeriod } from "../../input/filters.ts";
import { calendarLabel } from "../../output/calendar-names.ts";
import { csvOnly, fields } from "../../output/columns.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";

const OUTCOME_STYLES = { done: "green", failed: "red", unknown: "yellow" } as const;

const layout: Layout<ActivityView> = {
  columns: [
    ...fields("at", "by", "what"),
    {
      name: "calendars",
      value: ({ calendars }) => calendars.join(" "),
      inWords({ calendars: [calendarId = "", ...rest], calendarNames: [calendarName] }) {
        const first = calendarLabel({ calendarId, calendarName }) ?? calendarId;
        return rest.length > 0 ? `${first} and ${rest.length} more` : first;
      },
    },
    ...fields("detail"),
    { name: "outcome", value: (row) => row.outcome, style: (row) => OUTCOME_STYLES[row.outcome] },
    ...fields("error"),
    ...csvOnly<ActivityView>([
      ...fields("id"),
      { name: "actions", value: ({ actions }) => actions.join(" ") },
    ]),
    ...fields("reason"),
  ],
  rows: (activity) => [activity],
  empty: "No activity matches.",
};

export function activityCommand(program: Command): void {
  withPeriod(program.command("activity").description("list who did what in aclwatch, newest first"))
    .option("--by <who>", "an address, or token:<name>", bareAddress)
    .option("--calendar <id>", CALENDAR_HELP)
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit, ...filter }: { format: Format; limit?: number; calendar?: string }) => {
      const query = { ...filter, calendar: await optionalCalendarId(filter.calendar, "read") };
      await printItems(new Client().list("GET /v1/activity", query, limit), format, layout);
    });
}
