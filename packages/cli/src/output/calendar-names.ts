import { isPrimaryCalendar } from "#core/identity/address";
import { printable, truncate } from "#core/text";
import { Client } from "../client/client.ts";
import { type Listing, listing } from "./listing.ts";
import type { Format } from "./print.ts";

export interface OnCalendar {
  calendarId: string;
  calendarName?: string | null | undefined;
}

/** A calendar's owner chooses its name. The quotes keep it from passing for an id, or for our own words. */
export function quotedName(name: string): string {
  return JSON.stringify(truncate(printable(name), 60));
}

/** A shared calendar's name, with the ends of its id to tell namesakes apart. Undefined if the id is better. */
export function calendarLabel({ calendarId, calendarName }: OnCalendar): string | undefined {
  if (!calendarName || isPrimaryCalendar(calendarId)) return undefined;
  const [local = ""] = calendarId.split("@");
  return `${quotedName(calendarName)} ${local.length > 13 ? `${local.slice(0, 8)}…${local.slice(-4)}` : local}@…`;
}

/** Adds `calendarName` to items that the API sends without it, if they are for a table on a terminal. */
export function withCalendarNames<Item extends OnCalendar>(
  pages: Listing<Item>,
  format: Format,
): Listing<Item> {
  async function* named(): AsyncGenerator<Item[]> {
    let names: Map<string, string | null> | undefined;
    for await (const page of pages) {
      if (page.some(({ calendarId }) => !isPrimaryCalendar(calendarId))) names ??= await fetchNames();
      yield page.map((item) => ({ ...item, calendarName: names?.get(item.calendarId) }));
    }
  }
  return format === "table" && process.stdout.isTTY ? listing(named(), pages.known) : pages;
}

async function fetchNames(): Promise<Map<string, string | null>> {
  const pages = new Client().list("GET /v1/calendars", { search: ".calendar.google.com" });
  // Ids will do if this fails. The table may be the only report of a write, so it must still be printed.
  const calendars = await Array.fromAsync(pages).catch(() => []);
  return new Map(calendars.flat().map(({ id, name }) => [id, name]));
}
