import { type Command, Option } from "commander";
import type { AlertView } from "#api/contract/replies/alerts";
import { ALERT_STATES } from "#core/alerts/alert";
import { Client } from "../client/client.ts";
import { wholeNumber } from "../input/arguments.ts";
import { withCalendarNames } from "../output/calendar-names.ts";
import { calendarColumn, csvOnly, fields, severityColumn } from "../output/columns.ts";
import { ownListing } from "../output/listing.ts";
import { type Format, formatOption, type Layout, printItems } from "../output/print.ts";
import { warn } from "../output/terminal.ts";

const STATE_STYLES = { pending: "yellow", delivered: "green", failed: "red", skipped: "cyan" } as const;

const layout: Layout<AlertView> = {
  columns: [
    ...fields("id", "createdAt", "destination"),
    calendarColumn,
    severityColumn,
    { name: "state", value: (row) => row.state, style: (row) => STATE_STYLES[row.state] },
    ...fields("attempts", "lastError"),
    ...csvOnly(fields("type", "version", "summary", "lastAttemptAt", "nextAttemptAt")),
    { name: "foldedInto", value: (row) => row.foldedInto?.id, csvOnly: true },
    { name: "recipient", value: (row) => row.recipient ?? (row.toOwner ? "owner" : undefined) },
  ],
  rows: (alert) => [alert],
  empty: "No alert matches.",
};

export function alertCommands(program: Command): void {
  const alerts = program.command("alerts").description("show, retry or test deliveries");

  alerts
    .command("list", { isDefault: true })
    .description("list deliveries, newest first")
    .addOption(new Option("--state <state>", "in this state").choices(ALERT_STATES))
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit, state }: { format: Format; limit?: number; state?: string }) => {
      const pages = new Client().list("GET /v1/alerts", { state }, limit);
      await printItems(withCalendarNames(pages, format), format, layout);
    });

  alerts
    .command("retry")
    .description("send undelivered alerts again, and wait for the attempt")
    .argument("<id...>")
    .addOption(formatOption())
    .action(async (ids: string[], { format }: { format: Format }) => {
      const client = new Client();
      const queued: AlertView[] = [];
      for (const id of ids) queued.push(await client.write("POST /v1/alerts/{id}/retry", { id }));
      await reportAttempts(client, queued, format);
    });

  alerts
    .command("test")
    .description("send a marked sample to each destination, and wait for the outcome")
    .argument("[destination]", "only the one of this name")
    .addOption(formatOption())
    .action(async (destination: string | undefined, { format }: { format: Format }) => {
      const client = new Client();
      const { items } = await client.write("POST /v1/alerts/test", {}, { destination });
      await reportAttempts(client, items, format);
    });
}

/** Waits up to half a minute for each alert's next delivery attempt, and returns the alerts as they then are. */
export async function awaitAttempts(client: Client, queued: AlertView[]): Promise<AlertView[]> {
  const tried = await Promise.all(
    queued.map(({ id, attempts }) =>
      client.poll("GET /v1/alerts/{id}", { id }, (alert) => alert.attempts > attempts, 30_000),
    ),
  );
  if (tried.some(({ destinationType, state }) => destinationType === "teams" && state === "delivered"))
    warn([
      "Teams confirms only that it has accepted a message, before its workflow runs. Look in the channel.",
    ]);
  return tried;
}

async function reportAttempts(client: Client, queued: AlertView[], format: Format): Promise<void> {
  const tried = await awaitAttempts(client, queued);
  if (tried.some(({ state }) => state !== "delivered")) process.exitCode = 1;
  await printItems(withCalendarNames(ownListing([tried]), format), format, layout);
}
