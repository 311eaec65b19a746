import { type Command, Option } from "commander";
import type { Input } from "#api/client/api";
import { GROUPINGS, type Grouping, groupFindings, queryToGroup } from "#api/client/findings";
import type { FindingsView, FindingView } from "#api/contract/replies/findings";
import { InputError } from "#core/errors";
import { FINDING_STATES, type FindingState } from "#core/policy/finding";
import { isAtLeast, SEVERITIES, type Severity } from "#core/policy/severity";
import { FINDING_COLUMNS, FINDING_DETAIL_COLUMNS, SHEET_COLUMNS } from "#core/queries/columns";
import { FILTERS_OF } from "#core/queries/filters";
import { verdictOf } from "#core/unknowns/verdict";
import { Client } from "../../client/client.ts";
import { severityOption } from "../../input/arguments.ts";
import { atOption, type Filters, queryOf, withFilters } from "../../input/filters.ts";
import { forTerminal, untilColumn } from "../../output/columns.ts";
import { type Listing, listing } from "../../output/listing.ts";
import { findingToOcsf } from "../../output/ocsf.ts";
import { type Column, type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { note } from "../../output/terminal.ts";

export const layout: Layout<FindingView> = {
  columns: forTerminal(FINDING_COLUMNS),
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

type Options = Filters & {
  format: Format;
  state: FindingState;
  failOn?: Severity;
  at?: string;
  by?: Grouping;
};

export function findingsCommand(program: Command): void {
  const command = program
    .command("findings")
    .description("list the exposures that are open, or were, worst first")
    .addOption(atOption())
    .addOption(
      new Option("--state <state>", "list those in this state").choices(FINDING_STATES).default("open"),
    );
  withFilters(command, FILTERS_OF.findings)
    .addOption(
      new Option("--by <what>", "count them instead, the worst first").choices(Object.keys(GROUPINGS)),
    )
    .addOption(severityOption("--fail-on", "exit 1 if there is an open one of this severity or worse"))
    .addOption(formatOption("ocsf"))
    .action(async ({ by, format, failOn, ...filters }: Options) => {
      if (by && format === "ocsf")
        throw new InputError("OCSF has no form for counts. Leave out --by, or choose another format.");
      const query = await queryOf(filters);
      const client = new Client();
      const { at, state } = query;
      // For --fail-on, fetch the worst finding before printing, in a request of its own. Then neither
      // --min-severity nor a closed pipe can change the exit code.
      const first = await firstPage(client, { ...query, state: undefined, minSeverity: undefined, limit: 1 });
      const failing = first.items.filter(({ severity }) => failOn && isAtLeast(severity, failOn));
      const verdict = verdictOf(failing.length, first);
      if (failOn && verdict !== "clear") process.exitCode = 1;
      if (at) note(`Findings at ${at}`);
      const { columns, empty, ...rest } = state === "open" ? layout : acceptedLayout;
      const ending =
        state === "open" ? untilColumn("still open") : untilColumn("still accepted", "acceptedUntil");
      const pages = client.list("GET /v1/findings", { ...query, ...queryToGroup(by) });
      const isSheet = state === "open" && !at;
      const all = forTerminal<FindingView>(
        isSheet ? SHEET_COLUMNS : [...columns, ...(at ? [ending] : []), ...FINDING_DETAIL_COLUMNS],
      );
      const count = await (by
        ? printCounts(pages, by, format, empty)
        : printItems(pages, format, { ...rest, empty, columns: all }));
      if (verdict === "found") note(`There ${at ? "were" : "are"} findings of severity ${failOn} or worse.`);
      // An empty table has said so already.
      else if (verdict === "unknown" && (count > 0 || format !== "table"))
        note(
          `This is no all-clear: aclwatch ${at ? "does not know all of that time" : "cannot see everything at present"}.`,
        );
    });
}

async function printCounts(
  pages: Listing<FindingView>,
  by: Grouping,
  format: Format,
  empty: string | undefined,
): Promise<number> {
  const findings = (await Array.fromAsync(pages)).flat();
  const rows = groupFindings(findings, by).map(({ calendarCount, counts, findings: own, key }) => ({
    [by]: key,
    findings: own.length,
    ...counts,
    calendars: calendarCount,
    ...(by === "calendar" && { calendarName: own[0]?.calendarName ?? null, owner: own[0]?.owner ?? null }),
  }));
  const names = [
    "findings",
    ...SEVERITIES.toReversed(),
    ...(by === "calendar" ? ["calendarName", "owner"] : ["calendars"]),
  ];
  const column = (name: string): Column<Record<string, string | number | null>> => ({
    name,
    value: (row) => row[name],
    inWords: (row) => (name === by && row[name] === null ? "not known" : row[name] === 0 ? "" : undefined),
  });
  return printItems(listing([rows], pages.known), format, {
    columns: [by, ...names].map(column),
    rows: (row) => [row],
    empty,
  });
}

/** The first page with a finding, as a filter may leave earlier ones empty. Only the very first has the unknowns. */
async function firstPage(client: Client, query: Input<"GET /v1/findings">): Promise<FindingsView> {
  let page = await client.get("GET /v1/findings", query);
  const { unknowns } = page;
  while (page.items.length === 0 && page.nextCursor)
    page = await client.get("GET /v1/findings", { ...query, cursor: page.nextCursor });
  return { ...page, unknowns };
}
