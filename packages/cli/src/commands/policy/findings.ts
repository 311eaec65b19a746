import { type Command, Option } from "commander";
import type { FindingsView, FindingView } from "#api/policy/schemas";
import { describeOutsiders } from "#core/groups/describe-outsiders";
import { FINDING_STATES, type FindingState } from "#core/policy/finding";
import { isAtLeast, type Severity } from "#core/policy/severity";
import { FILTERS_OF } from "#core/queries/filters";
import { Client, type Query } from "../../client/client.ts";
import { severityOption } from "../../input/arguments.ts";
import { atOption, type Filters, queryOf, withFilters } from "../../input/filters.ts";
import {
  breachColumns,
  calendarColumn,
  fields,
  ruleColumn,
  severityColumn,
  untilColumn,
} from "../../output/columns.ts";
import { findingToOcsf } from "../../output/ocsf.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { note } from "../../output/terminal.ts";

const layout: Layout<FindingView> = {
  columns: [
    severityColumn,
    calendarColumn,
    ruleColumn,
    ...fields("role", "policy", "since"),
    { name: "outsiders", value: (row) => row.outsiders && describeOutsiders(row) },
  ],
  rows: (finding) => [finding],
  ocsf: findingToOcsf,
  empty: "No open finding.",
};

const acceptedLayout: Layout<FindingView> = {
  ...layout,
  columns: [
    ...layout.columns,
    { name: "reason", value: (row) => row.acceptance?.reason },
    { name: "until", value: (row) => row.acceptance?.until },
    { name: "acceptedBy", value: (row) => row.acceptance?.by },
  ],
  empty: "No accepted finding.",
};

type Options = Filters & { format: Format; state: FindingState; failOn?: Severity; at?: string };

export function findingsCommand(program: Command): void {
  const command = program
    .command("findings")
    .description("list the exposures that are open, or were, worst first")
    .addOption(atOption())
    .addOption(
      new Option("--state <state>", "list those in this state").choices(FINDING_STATES).default("open"),
    );
  withFilters(command, FILTERS_OF.findings)
    .addOption(severityOption("--fail-on", "exit 1 if there is an open one of this severity or worse"))
    .addOption(formatOption("ocsf"))
    .action(async ({ format, failOn, ...filters }: Options) => {
      const query = await queryOf(filters);
      const [client, { at, calendar, domain, state }] = [new Client(), query];
      // For --fail-on, fetch the worst finding before printing, in a request of its own. Then neither
      // --min-severity nor a closed pipe can change the exit code.
      const first = await firstPage(client, { at, calendar, domain, limit: 1 });
      const exposed = first.items.some(({ severity }) => failOn && isAtLeast(severity, failOn));
      if (exposed || (failOn && first.blind)) process.exitCode = 1;
      if (at) note(`Findings at ${at}`);
      const { columns, empty, ...rest } = state === "open" ? layout : acceptedLayout;
      const ending =
        state === "open" ? untilColumn("still open") : untilColumn("still accepted", "acceptedUntil");
      const pages = client.pages<FindingView>("/v1/findings", query);
      await printItems(pages, format, {
        ...rest,
        empty: first.blind ? "No finding is known." : empty,
        columns: [...columns, ...(at ? [ending] : []), ...breachColumns],
      });
      if (exposed) note(`There ${at ? "were" : "are"} findings of severity ${failOn} or worse.`);
      else if (first.blind)
        note(
          `This is no all-clear: aclwatch ${at ? "does not know all of that time" : "cannot see everything at present"}.`,
        );
    });
}

/** The first page with a finding, as a filter may leave earlier ones empty. Only the very first says whether it is blind. */
async function firstPage(client: Client, query: Query): Promise<FindingsView> {
  let page = await client.get<FindingsView>("/v1/findings", query);
  const { blind } = page;
  while (page.items.length === 0 && page.nextCursor)
    page = await client.get<FindingsView>("/v1/findings", { ...query, cursor: page.nextCursor });
  return { ...page, blind };
}
