// Turns the calendars that a command is given into ids. Only a name needs the server.

import type { CalendarView } from "#api/contract/replies/calendars";
import { excerpt } from "#core/calendars/link";
import { bestMatches, idsTyped, idTyped, isName, isSelector } from "#core/calendars/typed-calendar";
import { InputError } from "#core/errors";
import { addressOf, groupId, isGroup } from "#core/groups/group-id";
import { addressSchema, calendarIdSchema } from "#core/identity/address";
import { bareAddress } from "#core/identity/typed-address";
import { selectorsSchema } from "#core/selectors/selector";
import { plural, printable } from "#core/text";
import { Client } from "../client/client.ts";
import { quotedName } from "../output/calendar-names.ts";
import { note } from "../output/terminal.ts";
import { checked } from "./arguments.ts";

export const CALENDAR_HELP = "a calendar's id, name or link";
const MAX_CANDIDATES = 20;

/** A command that only reads may choose a calendar by a part of its name. One that writes needs all of it. */
type Purpose = "read" | "write";

export async function calendarId(text: string, purpose: Purpose): Promise<string> {
  return isName(text) ? lookUp(text, purpose) : checked(calendarIdSchema, idTyped(text));
}

/** The id of a group if the text is `group:<address>`, or else undefined. */
export function typedGroupId(text: string): string | undefined {
  const id = bareAddress(text).trim().toLowerCase();
  return isGroup(id) ? groupId(checked(addressSchema, addressOf(id))) : undefined;
}

export async function optionalCalendarId(
  text: string | undefined,
  purpose: Purpose,
): Promise<string | undefined> {
  return text === undefined ? undefined : calendarId(text, purpose);
}

/** Each text's selector, or else the id of the calendar or group that it means. */
export async function selectorsOf(texts: string[], purpose: Purpose): Promise<string[]> {
  const selectors: string[] = [];
  for (const text of texts)
    selectors.push(
      ...(isSelector(text)
        ? checked(selectorsSchema, text)
        : [typedGroupId(text) ?? (await calendarId(text, purpose))]),
    );
  return selectors;
}

/** The distinct ids of several arguments, in which a link may name several calendars. */
export async function calendarIds(texts: string[], purpose: Purpose): Promise<string[]> {
  const ids: string[] = [];
  for (const text of texts.flatMap(idsTyped)) ids.push(await calendarId(text, purpose));
  return [...new Set(ids)];
}

async function lookUp(name: string, purpose: Purpose): Promise<string> {
  const pages = await Array.fromAsync(new Client().list("GET /v1/calendars", { search: name }));
  const { matches, exact } = bestMatches(name, pages.flat());
  const [first] = matches;
  const typed = `"${excerpt(name, 80)}"`;
  if (!first)
    throw new InputError(
      `No calendar that aclwatch knows is named ${typed}. Give a calendar id such as ceo@example.com, or a link.`,
    );
  if (matches.length === 1 && (exact || purpose === "read")) {
    note(`${typed} is ${describe(first)}`);
    return first.id;
  }
  const lines = matches.slice(0, MAX_CANDIDATES).map(describe);
  if (matches.length > lines.length) lines.push(`and ${matches.length - lines.length} more`);
  const problem =
    exact || purpose === "read"
      ? `${typed} matches ${plural(matches.length, "calendar")}. Give the id of one:`
      : `No calendar is named exactly ${typed}. This command writes, so give a whole name or an id:`;
  throw new InputError([problem, ...lines].join("\n  "));
}

function describe({ id, name, dataOwner, state }: CalendarView): string {
  const owner = dataOwner && dataOwner !== id && `owned by ${dataOwner}`;
  return printable(
    [id, name && quotedName(name), owner, state === "stopped" && state].filter(Boolean).join(", "),
  );
}
