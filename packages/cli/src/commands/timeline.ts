import type { Command } from "commander";
import { type Incident, investigate } from "#api/client/incident";
import type { EventView } from "#api/contract/replies/queries";
import { InputError } from "#core/errors";
import { EVENT_COLUMNS } from "#core/queries/columns";
import { FILTERS_OF } from "#core/queries/filters";
import { plural } from "#core/text";
import { describeEmpty } from "#core/unknowns/verdict";
import { Client } from "../client/client.ts";
import { wholeNumber } from "../input/arguments.ts";
import { type Filters, queryOf, withFilters, withPeriod } from "../input/filters.ts";
import { fields, forTerminal } from "../output/columns.ts";
import { listing } from "../output/listing.ts";
import { type Format, formatOption, type Layout, printItems } from "../output/print.ts";
import { note } from "../output/terminal.ts";

type Related = Incident["related"][number];

const layout: Layout<EventView> = {
  columns: forTerminal(EVENT_COLUMNS),
  rows: (event) => [event],
  empty: "Nothing matches.",
};

export function timelineCommand(program: Command): void {
  const command = program
    .command("timeline")
    .description("list what has happened, of every kind, newest first");
  withFilters(withPeriod(command), FILTERS_OF.events)
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .option(
      "--related",
      "with --actor and --since: in place of its own events, those that may be related, and why",
    )
    .addOption(formatOption())
    .action(timeline);
}

async function timeline({
  format,
  limit,
  related,
  ...filters
}: Filters & { format: Format; limit?: number; related?: boolean }): Promise<void> {
  const client = new Client();
  const { actor, since, until, ...narrower } = filters;
  const isIncident = actor?.includes("@") && Object.keys(narrower).length === 0;
  if (related && !(isIncident && since))
    throw new InputError("--related needs an address as --actor, and --since, and no other filter.");
  if (!related)
    await printItems(client.list("GET /v1/events", await queryOf(filters), limit), format, layout);
  if (!actor || !isIncident || (limit && !related)) return;
  if (!since) return note("Add --since to see also what may be related.");
  const incident = await investigate(client, actor, since, until);
  const events = incident.related.toReversed();
  // A script gets one list, so only a table has both.
  if (!related && format !== "table")
    return note(`${plural(events.length, "event")} may be related, which --related lists.`);
  note(
    events.length > 0
      ? "\nMay be related:"
      : describeEmpty("Nothing else that aclwatch has seen seems related.", incident),
  );
  await printItems<Related, Related>(
    listing([events.slice(0, limit)], () => incident),
    format,
    {
      columns: [...layout.columns, ...fields("related")],
      rows: (event) => [event],
    },
  );
}
