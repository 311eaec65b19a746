import type { Command } from "commander";
import { readLinks } from "#core/calendars/link";
import { InputError } from "#core/errors";
import { figure, plural } from "#core/text";
import { Client, RefusedError } from "../client/client.ts";
import { type Listed, MAX_LIST_BYTES, parseCalendarList } from "../import/calendar-list.ts";
import { address, reasonOption } from "../input/arguments.ts";
import { CALENDAR_HELP, calendarIds } from "../input/calendars.ts";
import { readInput } from "../input/files.ts";
import { Progress } from "../output/progress.ts";
import { note, say, write } from "../output/terminal.ts";

const BATCH = 100;

interface WatchOptions {
  as?: string;
  file?: string;
  column?: string;
  dryRun?: boolean;
  reason?: string;
}

export function watchCommands(program: Command): void {
  program
    .command("watch")
    .description("start watching calendars")
    .argument(
      "[id...]",
      "a user's address, the Calendar ID from a calendar's settings, a link to it, or the name of one that aclwatch knows",
    )
    .option("--as <user>", "read them as this user", address)
    .option("--file <file>", "also those in a CSV file or a list, of up to 64 MiB; - for stdin")
    .option("--column <name>", "the file's column of calendars, by its header or number")
    .option("--dry-run", "only print what would be watched")
    .addOption(reasonOption())
    .action(async (ids: string[], { as, file, column, dryRun, reason }: WatchOptions) => {
      if (ids.length === 0 && !file) throw new InputError("Name at least one calendar, or a --file.");
      const named: Listed[] = (await calendarIds(ids, "write")).map((id) => ({ id }));
      const listed = new Map(
        [...named, ...(file ? await readList(file, column) : [])].map((calendar) => [
          calendar.id,
          calendar.as,
        ]),
      );
      const calendars = [...listed].map(([id, reader]) => ({ id, as: as ?? reader }));
      if (dryRun) await write(calendars.map(({ id, as }) => `${id}${as ? ` as ${as}` : ""}\n`).join(""));
      else await watchAll(new Client(), calendars, reason);
    });

  program
    .command("unwatch")
    .description("stop watching calendars; their history stays")
    .argument("<id...>", CALENDAR_HELP)
    .addOption(reasonOption())
    .action(async (ids: string[], { reason }: { reason?: string }) => {
      const client = new Client();
      for (const id of await calendarIds(ids, "write")) {
        try {
          const { state } = await client.write("DELETE /v1/calendars/{id}", { id, reason });
          say(`${id}: ${state}`);
        } catch (error) {
          if (!(error instanceof RefusedError && error.status === 404)) throw error;
          note(error.message);
          process.exitCode = 1;
        }
      }
    });
}

/** Reads the calendars that a file names. A bad row sets exit code 1, but the good rows are still returned. */
async function readList(file: string, column: string | undefined): Promise<Listed[]> {
  // A link may hold a calendar's private address, which the "no such file" error would print.
  if (readLinks(file).ids.length > 0) throw new InputError("Give a link as an argument, without --file.");
  const name = file === "-" ? "stdin" : file;
  const { calendars, notes, problems } = parseCalendarList(
    await readInput(file, MAX_LIST_BYTES),
    name,
    column,
  );
  for (const line of [...notes, ...problems]) note(`${name}: ${line}`);
  if (problems.length > 0) {
    note(`${name}: ${plural(problems.length, "bad row")} left out`);
    process.exitCode = 1;
  }
  return calendars;
}

async function watchAll(client: Client, calendars: Listed[], reason: string | undefined): Promise<void> {
  const progress = new Progress((done) => `${figure(done)} of ${plural(calendars.length, "calendar")}`);
  // Print only at the end. If a program such as `head` closes the pipe, we exit, and batches would go unsent.
  const lines: string[] = [];
  try {
    for (let start = 0; start < calendars.length; start += BATCH) {
      const batch = calendars.slice(start, start + BATCH);
      const { items } = await client.write("POST /v1/calendars", { reason }, { calendars: batch });
      lines.push(...items.map(({ id, state }) => `${id}: ${state}\n`));
      progress.advance(items.length);
    }
  } finally {
    progress.end();
    await write(lines.join(""));
  }
  note(
    `Watching ${plural(calendars.length, "calendar")}. \`aclwatch status\` shows how their first reading goes.`,
  );
}
