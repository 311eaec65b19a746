import { type Command, Option } from "commander";
import type { CalendarView } from "#api/contract/replies/calendars";
import { STATES, type State } from "#core/calendars/calendar";
import { figure, plural, printable } from "#core/text";
import { Client } from "../client/client.ts";
import { quotedName } from "../output/calendar-names.ts";
import { csvOnly, fields } from "../output/columns.ts";
import { ownListing } from "../output/listing.ts";
import { type Format, formatOption, type Layout, printItems } from "../output/print.ts";
import { note, type Style, say } from "../output/terminal.ts";
import { describeRebuild } from "./rebuild.ts";

const STATE_STYLES: Record<State, Style> = {
  pending: "dim",
  watching: "green",
  polling: "yellow",
  unreadable: "red",
  stopped: "dim",
};

const layout: Layout<CalendarView> = {
  columns: [
    ...fields("id"),
    { name: "state", value: (row) => row.state, style: (row) => STATE_STYLES[row.state] },
    ...fields("version"),
    {
      name: "name",
      value: (row) => row.name,
      inWords: ({ name }) => (process.stdout.isTTY && name ? quotedName(name) : name),
    },
    ...fields("type", "dataOwner", "checkedAt", "error"),
    ...csvOnly(fields("channelExpiresAt", "as", "reason")),
  ],
  rows: (calendar) => [calendar],
};

export function statusCommand(program: Command): void {
  program
    .command("status")
    .description("list calendars and their states, then how many are in each, and why")
    .addOption(new Option("--state <state>", "list only those in this state").choices(STATES))
    .option("--summary", "list none")
    .addOption(formatOption())
    .action(async ({ format, state, summary }: { format: Format; state?: State; summary?: boolean }) => {
      const client = new Client();
      const all: Pick<CalendarView, "state" | "reason">[] = [];
      async function* pages(): AsyncGenerator<CalendarView[]> {
        for await (const page of client.list("GET /v1/calendars", {})) {
          all.push(...page.map(({ state, reason }) => ({ state, reason })));
          yield page.filter((calendar) => !summary && calendar.state === (state ?? calendar.state));
        }
      }
      const listed = await printItems(ownListing(pages()), format, layout);
      const tell = format === "table" ? say : note;
      if (all.length === 0) note("No calendars yet. Add one with: aclwatch watch <id>");
      else tell(`${listed > 0 ? "\n" : ""}${coverageOf(all)}`);
      const { stretchedTo } = await client.get("GET /v1/overview", {});
      if (stretchedTo) tell(describeStretch(stretchedTo));
      const rebuild = describeRebuild(await client.get("GET /v1/rebuild", {}), all.length);
      if (rebuild) tell(rebuild);
      const { summary: kept } = await client.get("GET /v1/retention", {});
      if (kept.length > 0) tell(`\n${kept.join("\n")}`);
      const { problems } = await client.get("GET /v1/health", {});
      for (const { summary, since, error } of problems)
        tell(`\n${printable(summary)}. Since ${since}:\n  ${printable(error)}`);
    });
}

function describeStretch(seconds: number): string {
  const period = seconds % 60 === 0 ? plural(seconds / 60, "minute") : plural(seconds, "second");
  return (
    `To keep within Google's daily quota, polling and rechecks are stretched to at least ${period} apart. ` +
    "Have Google push, or raise the quota and google.requestsPerDay."
  );
}

function coverageOf(calendars: Pick<CalendarView, "state" | "reason">[]): string {
  const lines = STATES.flatMap((wanted) => {
    const group = calendars.filter(({ state }) => state === wanted);
    const reasons = [...Map.groupBy(group, ({ reason }) => reason)].flatMap(([reason, { length }]) =>
      reason ? `${length} ${reason}` : [],
    );
    return group.length > 0
      ? printable(
          `  ${figure(group.length)} ${wanted}${reasons.length > 0 ? ` (${reasons.join(", ")})` : ""}`,
        )
      : [];
  });
  return [`${plural(calendars.length, "calendar")}:`, ...lines].join("\n");
}
