import type { Command } from "commander";
import { oldestListing, survey } from "#api/client/survey";
import type { ActionView } from "#api/contract/replies/plans";
import { Client } from "../client/client.ts";
import {
  type Options,
  planEach,
  planning,
  planOrApply,
  type Row,
  report,
  stepColumns,
} from "../client/plans.ts";
import { moment, PRINCIPAL_HELP, principal, role, roleArgument, wholeNumber } from "../input/arguments.ts";
import { CALENDAR_HELP, calendarId, optionalCalendarId } from "../input/calendars.ts";
import { withCalendarNames } from "../output/calendar-names.ts";
import { csvOnly, fields } from "../output/columns.ts";
import { type Format, formatOption, printItems } from "../output/print.ts";
import { note, warnFolded } from "../output/terminal.ts";

export function undoCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    planning(program.command(name).description(description));

  command("restore", "bring a calendar's sharing back to a version or a time")
    .argument("<id>", CALENDAR_HELP)
    .requiredOption("--to <version>", "a version's number, or a time such as yesterday", moment("--to"))
    .option("--from <version>", "refuse unless this is still the latest version", moment("--from"))
    .action(async (calendar: string, { to, from, ...options }: Options & { to: string; from?: string }) => {
      const id = await calendarId(calendar, "write");
      const plan = await planOrApply(new Client(), id, "restore", { version: to, from }, options);
      if (!/^\d+$/.test(to)) note(`${plan.summary}, which was in force at ${to}`);
      await report([plan], options, `--apply --from ${plan.version}`);
    });

  command("grant", "add or change one rule")
    .argument("<id>", CALENDAR_HELP)
    .argument("<principal>", "an address, group:<address>, a domain or `public`", principal)
    .addArgument(roleArgument())
    .action(async (calendar: string, who: string, role: string, options: Options) => {
      const id = await calendarId(calendar, "write");
      const plan = await planOrApply(new Client(), id, "grant", { principal: who, role }, options);
      await report([plan], options);
      if (options.apply && plan.protected.length > 0) process.exitCode = 1;
    });

  command("revoke", "remove a principal's own rules from every watched calendar")
    .argument("<principal>", PRINCIPAL_HELP, principal)
    .option("--calendar <id>", `only from one calendar: ${CALENDAR_HELP}`)
    .option("--to <role>", "lower them to this role, such as freeBusyReader, instead", role)
    .option("--keep-accepted", "spare the rules whose finding has been accepted")
    .action(revoke);

  program
    .command("actions")
    .description("list what aclwatch has written to Google, newest first")
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit }: { format: Format; limit?: number }) => {
      const pages = new Client().list("GET /v1/actions", {}, limit);
      await printItems<ActionView, ActionView & Row>(withCalendarNames(pages, format), format, {
        columns: [
          ...fields("createdAt", "summary"),
          ...stepColumns,
          ...csvOnly(fields("id", "finishedAt", "version")),
          ...fields("by", "reason"),
        ],
        rows: (action) => action.steps.map((step) => ({ ...action, ...step })),
        empty: "aclwatch has written nothing.",
      });
    });
}

async function revoke(
  who: string,
  options: Options & { calendar?: string; to?: string; keepAccepted?: boolean },
): Promise<void> {
  const only = await optionalCalendarId(options.calendar, "write");
  const client = new Client();
  const found = await survey(client, who, only);
  // Calendars may be missing from the list, so this must not pass for a finished offboarding.
  if (found.incomplete) process.exitCode = 1;
  warnFolded([...(only ? [] : await oldestListing(client)), ...found.warnings]);
  const ids = only ? [only] : found.watched.map(({ calendarId }) => calendarId);

  const body = { principal: who, to: options.to, keepAccepted: options.keepAccepted };
  await planEach(
    client,
    ids.map((calendarId) => ({ calendarId, kind: "revoke", body })),
    options,
  );
  const after = await survey(client, who, only);
  const news = after.warnings.filter((warning) => !found.warnings.includes(warning));

  const unwatched = (only ? [] : found.unwatched).map(
    ({ calendarId }) =>
      `${who} had a rule on ${calendarId} when it was last watched. To remove it, first run: aclwatch watch ${calendarId}`,
  );
  warnFolded([...news, ...after.remaining, ...unwatched]);
}
