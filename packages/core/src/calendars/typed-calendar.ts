// Reads a calendar as people type it. The command line and the dashboard share these rules.
import { InputError } from "../errors.ts";
import { bareAddress } from "../identity/typed-address.ts";
import { printable } from "../text.ts";
import { readLinks } from "./link.ts";

/** The longest text that the API searches for. */
export const MAX_SEARCH_LENGTH = 300;

export interface Named {
  id: string;
  name?: string | null | undefined;
}

/** The form in which names are compared: without case, Unicode form, invisible characters or extra spaces. */
export function foldName(text: string): string {
  const visible = printable(text).replace(/\p{Default_Ignorable_Code_Point}/gu, "");
  // Lower case alone would keep ß apart from ss, and a final sigma from any other.
  return visible.normalize("NFKC").toLowerCase().toUpperCase().normalize("NFKC").replace(/\s+/g, " ").trim();
}

/**
 * Whether the text is to be looked up as a name. What looks like an id or a link never is, even if it is
 * malformed, because a calendar's owner can choose any name.
 */
export function isName(text: string): boolean {
  return (
    text.length <= MAX_SEARCH_LENGTH &&
    !isSelector(text) &&
    !/^(PRIMARY)?$|\S(@|%40)\S|^MAILTO:|:\/\/|GOOGLE\.COM\//.test(foldName(text))
  );
}

/** Whether the text stands for any number of calendars, as `unit:/Sales` and `events@*` do. A mistyped kind counts. */
export function isSelector(text: string): boolean {
  return /^((owner|members|unit|type):\S|(?!group:|mailto:|user:)\w+:[^\s/]+@|\*$|\S*(\*\S*@|@\S*\*))/i.test(
    text.trim().slice(0, MAX_SEARCH_LENGTH),
  );
}

/** The ids in a link, or else the text's one address, which is not checked. Throws for a link without a calendar. */
export function idsTyped(text: string): string[] {
  const { ids, problems, rest } = readLinks(text);
  if (problems.length > 0)
    throw new InputError(
      `Cannot use a link: ${problems[0]}. Give the Calendar ID from the calendar's settings.`,
    );
  if (ids.length === 0) return [bareAddress(text)];
  if (rest.includes("@")) throw new InputError("Give a link and an address as separate arguments.");
  return ids;
}

/** Like `idsTyped`, where only one calendar will do. */
export function idTyped(text: string): string {
  const [id = "", ...others] = idsTyped(text);
  if (others.length === 0) return id;
  throw new InputError(`The link names several calendars. Give one of them: ${[id, ...others].join(", ")}`);
}

/** Narrows the results of a search for `name` to those with exactly that name, if there are any. */
export function bestMatches<T extends Named>(name: string, found: T[]): { matches: T[]; exact: boolean } {
  const wanted = foldName(name);
  const exact = found.filter((calendar) => foldName(calendar.name ?? "") === wanted);
  return { matches: exact.length > 0 ? exact : found, exact: exact.length > 0 };
}
