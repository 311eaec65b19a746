import { type Command, Option } from "commander";
import { limitsOfPages } from "#api/client/limits";
import type { ChangeView, MomentView, VersionView } from "#api/contract/replies/history";
import type { Rule } from "#core/calendars/rule";
import { addressOf, isGroup } from "#core/groups/group-id";
import { describeMembership } from "#core/history/describe-change";
import { Client } from "../client/client.ts";
import { moment, wholeNumber } from "../input/arguments.ts";
import { CALENDAR_HELP, calendarId, typedGroupId } from "../input/calendars.ts";
import { atOption, withPeriod } from "../input/filters.ts";
import { actorDetailColumns, changeColumns, csvOnly, fields } from "../output/columns.ts";
import { listing } from "../output/listing.ts";
import { type Format, formatOption, type Layout, printItems, toJson } from "../output/print.ts";
import { note, say, warn } from "../output/terminal.ts";
import { showPeople } from "./groups.ts";
import { showStretches } from "./search.ts";

const MAX_JOINS_NAMED = 10;

const versionLayout: Layout<VersionView, VersionView & Partial<ChangeView>> = {
  columns: [
    ...fields("version", "observedAt", "trigger"),
    ...changeColumns,
    ...csvOnly(fields("notBefore", "changeCount", "hash")),
    ...actorDetailColumns,
  ],
  rows: (version) =>
    version.changes.length > 0 ? version.changes.map((change) => ({ ...version, ...change })) : [version],
  empty: "No version yet. `aclwatch status` says why.",
};

const ruleLayout: Layout<Rule> = {
  columns: [
    ...csvOnly(fields("id")),
    { name: "type", value: ({ scope }) => scope.type },
    {
      name: "value",
      value: ({ scope }) => scope.value,
      inWords: ({ scope: { guest, value } }) => guest && `${value} (${guest})`,
    },
    ...fields("role"),
  ],
  rows: (rule) => [rule],
  empty: "No rules.",
};

interface ShowOptions {
  format: Format;
  at?: string;
  since?: string;
  until?: string;
  version?: string;
  people?: boolean;
}

export function historyCommands(program: Command): void {
  program
    .command("history")
    .description("list a calendar's or a group's versions and their changes, newest first")
    .argument("<id>", `${CALENDAR_HELP}, or group:<address>`)
    .option("--limit <n>", "at most this many versions", wholeNumber(1))
    .addOption(formatOption())
    .action(async (calendar: string, { format, limit }: { format: Format; limit?: number }) => {
      const id = typedGroupId(calendar) ?? (await calendarId(calendar, "read"));
      const client = new Client();
      const pages = isGroup(id)
        ? client.list("GET /v1/groups/{address}/versions", { address: addressOf(id) }, limit)
        : client.list("GET /v1/calendars/{id}/versions", { id }, limit);
      await printItems(pages, format, versionLayout);
      if (!isGroup(id)) await pointBeyond(client, id);
    });

  const show = program
    .command("show")
    .description("show who can see a calendar, or who could at a time or in a period")
    .argument("<id>", CALENDAR_HELP)
    .addOption(atOption().conflicts(["since", "until"]));
  withPeriod(show)
    .addOption(
      new Option("--version <n>", "as it was in this version, or that of this time")
        .argParser(moment("--version"))
        .conflicts(["at", "since", "until"]),
    )
    .addOption(new Option("--people", "person by person, through groups").conflicts("version"))
    .addOption(formatOption())
    .action(async (calendar: string, { format, people, ...query }: ShowOptions) => {
      const id = await calendarId(calendar, "read");
      if (query.since || query.until) return showStretches(id, { ...query, people }, format);
      if (people) return showPeople(id, query.at, format);
      const acl = await new Client().get("GET /v1/calendars/{id}/acl", { id, ...query });
      note(`${id}: ${describeMoment(acl)}`);
      warn(acl.warnings);
      if (format === "json") say(toJson(acl));
      else
        await printItems(
          listing([acl.rules], () => acl),
          format,
          ruleLayout,
        );
    });

  program
    .command("diff")
    .description("show what differs between two versions or times")
    .argument("<id>", CALENDAR_HELP)
    .argument("<from>", "a version's number, or a time", moment("from"))
    .argument("[to]", "the same", moment("to"), "latest")
    .addOption(formatOption())
    .action(async (calendar: string, from: string, to: string, { format }: { format: Format }) => {
      const id = await calendarId(calendar, "read");
      let limits = limitsOfPages([]);
      async function* pages(): AsyncGenerator<ChangeView[]> {
        let first = true;
        for await (const diff of new Client().replies("GET /v1/calendars/{id}/diff", { id, from, to })) {
          if (first) {
            note(`${id}\n  from ${describeMoment(diff.from)}\n  to   ${describeMoment(diff.to)}`);
            limits = limitsOfPages([diff.from, diff.to]);
            warn(limits.warnings);
          }
          first = false;
          yield diff.changes;
        }
      }
      await printItems(
        listing(pages(), () => limits),
        format,
        {
          // There is no actor column, because the net difference between versions may be several people's work.
          columns: changeColumns.filter(({ name }) => name !== "actor"),
          rows: (change) => [change],
          empty: "No difference.",
        },
      );
    });
}

/** Says where else the calendar's story is told: under another id, and in the histories of its groups. */
async function pointBeyond(client: Client, id: string): Promise<void> {
  const [{ formerIds = [], renamedTo }, { items }] = await Promise.all([
    client.get("GET /v1/calendars/{id}", { id }),
    client.get("GET /v1/calendars/{id}/membership-changes", { id, limit: MAX_JOINS_NAMED }),
  ]);
  warn([
    ...formerIds.map(
      (former) => `Its user was renamed. The earlier history is in \`aclwatch history ${former}\`.`,
    ),
    ...(renamedTo ? [`Its user was renamed. The history goes on in \`aclwatch history ${renamedTo}\`.`] : []),
    ...items.map((change) => `${change.observedAt}: ${describeMembership(change.group, change)}.`),
    ...(items.length === MAX_JOINS_NAMED
      ? ["For earlier changes of a group, see `aclwatch history group:<address>`."]
      : []),
  ]);
}

function describeMoment({ at, version, observedAt }: MomentView): string {
  return `version ${version}, observed ${observedAt}${at ? `, in force at ${at}` : ""}`;
}
