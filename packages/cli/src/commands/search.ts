import { type Command, Option } from "commander";
import { describeShared } from "#api/client/survey";
import type { AccessView, DatedChangeView } from "#api/contract/replies/queries";
import { GAP_LABELS } from "#core/calendars/gap-labels";
import { SCOPE_TYPES } from "#core/calendars/rule";
import { InputError } from "#core/errors";
import { CHANGE_COLUMNS } from "#core/queries/columns";
import { FILTERS_OF } from "#core/queries/filters";
import { printable } from "#core/text";
import { iso } from "#core/time";
import { Client } from "../client/client.ts";
import { followChanges } from "../client/follow.ts";
import { principal, wholeNumber } from "../input/arguments.ts";
import {
  atOption,
  describePeriod,
  type Filters,
  queryOf,
  withFilters,
  withPeriod,
} from "../input/filters.ts";
import { calendarColumn, fields, forTerminal, throughColumn, untilColumn } from "../output/columns.ts";
import { type Listing, listing, ownListing } from "../output/listing.ts";
import { changeToOcsf } from "../output/ocsf.ts";
import { type Format, formatOption, type Layout, printItems } from "../output/print.ts";
import { note, say } from "../output/terminal.ts";

const MAX_SHARED_ROWS = 5;

const changeLayout: Layout<DatedChangeView> = {
  columns: forTerminal(CHANGE_COLUMNS),
  rows: (change) => [change],
  ocsf: changeToOcsf,
  empty: "No change matches.",
};

const accessLayout: Layout<AccessView> = {
  columns: [
    calendarColumn,
    ...fields("role", "via", "ruleId", "since"),
    {
      name: "caveat",
      value: ({ gap }) => gap && GAP_LABELS[gap.cause],
      style: () => "yellow",
    },
    { ...throughColumn, inWords: ({ paths }) => paths?.map((path) => path.join(" > ")).join("; ") },
  ],
  rows: (access) => [access],
  empty: "No rule gives access.",
};

const stretchLayout: Layout<AccessView> = {
  ...accessLayout,
  columns: [...accessLayout.columns.slice(0, 5), untilColumn("still"), ...accessLayout.columns.slice(5)],
  empty: "No rule gave access in that time.",
};

type ChangeOptions = Filters & { format: Format; limit?: number; follow?: boolean };
type AccessOptions = Filters & { format: Format; at?: string; via?: string; shared?: boolean };

export function searchCommands(program: Command): void {
  const changes = program
    .command("changes")
    .description("search the changes of rules across calendars, newest first");
  withFilters(withPeriod(changes), FILTERS_OF.changes)
    .option("--unobserved", "those that only Google's audit log saw, such as a grant withdrawn at once")
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(
      new Option("-f, --follow", "oldest first, and keep printing new ones").conflicts([
        "until",
        "limit",
        "unobserved",
      ]),
    )
    .addOption(formatOption("ocsf"))
    .action(async ({ format, limit, follow, ...filters }: ChangeOptions) => {
      if (follow && format === "json")
        throw new InputError("--follow never ends, and a JSON array must. Use --format jsonl.");
      const query = await queryOf(filters);
      const client = new Client();
      if (query.since || query.until) note(`Changes ${describePeriod(query)}`);
      const pages = follow
        ? ownListing(followChanges(client, query))
        : client.list("GET /v1/changes", query, limit);
      await printItems(pages, format, changeLayout, { endless: follow });
    });

  const access = program
    .command("access")
    .description("list the calendars that someone can see, or could at a time or in a period")
    .argument("<principal>", "an address, a domain for everyone in it, `public` or a rule id", principal)
    .addOption(atOption().conflicts(["since", "until"]));
  withPeriod(access)
    .addOption(new Option("--via <type>", "only through this type of rule").choices(SCOPE_TYPES))
    .option("--shared", "only what the public, their domain or everyone in the company has too")
    .addOption(formatOption())
    .action(async (who: string, { format, ...query }: AccessOptions) => {
      const client = new Client();
      const period = describePeriod(query);
      note(`Access of ${who} ${period ?? (query.at ? `at ${query.at}` : "now")}`);
      const pages = client.list("GET /v1/access", { ...query, principal: who });
      const layout = period ? stretchLayout : accessLayout;
      await (format === "table" && !query.via && !query.shared
        ? printTheirsFirst(pages, layout)
        : printItems(pages, format, layout));
    });
}

/** What others have too comes last, and is summed up if it is much. */
async function printTheirsFirst(pages: Listing<AccessView>, layout: Layout<AccessView>): Promise<void> {
  const all = (await Array.fromAsync(pages)).flat();
  const theirs = all.filter(({ shared }) => !shared);
  const others = all.filter(({ shared }) => shared);
  if (others.length <= MAX_SHARED_ROWS)
    return void (await printItems(listing([[...theirs, ...others]], pages.known), "table", layout));
  await printItems(listing([theirs], pages.known), "table", {
    ...layout,
    empty: "No rule names them, or a group of theirs.",
  });
  for (const line of [...describeShared(others), "--shared lists those."]) say(printable(line));
}

export async function showStretches(
  id: string,
  query: Filters & { people?: boolean | undefined },
  format: Format,
): Promise<void> {
  note(`Who had access to ${id} ${describePeriod(query)}`);
  const pages = new Client().list("GET /v1/calendars/{id}/access", { id, since: iso(0), ...query });
  const columns = stretchLayout.columns.filter(({ name }) => !["calendarId", "via"].includes(name));
  await printItems(pages, format, { ...stretchLayout, columns: [...fields("principal"), ...columns] });
}
