import { stripVTControlCharacters } from "node:util";
import { excerpt, type References, readLinks } from "#core/calendars/link";
import { addressSchema } from "#core/identity/address";
import { bareAddress } from "#core/identity/typed-address";
import { wellFormedId } from "#core/identity/well-formed-id";
import { GARBLED, isGarbled, printable } from "#core/text";

const INVISIBLE = /[\u00ad\u200b-\u200f\u2060\ufeff]/g;
// Matches `Name <address>`, and captures the address. The name may itself look like an address.
const NAMED = /(?<=^|[>,;])\s*(?:"[^"]*"|[^<>@]{0,100}|[^\s,;<>]+)\s*<([^<>]*)>/g;
// Matches a remark to be ignored: whatever follows " # ", or stands in parentheses after an address.
const REMARK = /\s#\s.*|\s\((?<=@\S+\s\()[^()@]*\)/g;
// Matches a list's bullet, or an item's number such as "2.". Several garbled letters are a word.
const MARKER = /^([^\p{L}\p{N}\ufffd]*|\ufffd|\d+[.)])$/u;

export function clean(cell: string): string {
  return printable(stripVTControlCharacters(cell).normalize("NFKC").replace(INVISIBLE, "")).trim();
}

/** Whether the cell seems meant to name a calendar, by an address or a link, even a malformed one. */
export function mentionsCalendar(cell: string): boolean {
  return /\S@\S|mailto:|calendar\.(app\.)?google|google(apis)?\.com(\/|%2F)calendar|\/caldav\/|&(src|cid)=/i.test(
    cell,
  );
}

export function addressIn(cell: string | undefined): string | undefined {
  return cell ? addressSchema.safeParse(bareAddress(cell)).data : undefined;
}

export function isJson(cell: string): boolean {
  return /^\s*\{\s*"/.test(cell);
}

/** The calendars that a cell names: by id, as `Name <address>`, with `mailto:`, or by a Calendar link. */
export function referencesIn(cell: string): References {
  const refusal = (why: string): References => ({ ids: [], problems: [`"${excerpt(cell, 60)}" ${why}`] });
  if (isJson(cell)) return refusal("is JSON without GAM's header above it");
  if (isFreeText(cell)) return refusal("is free text, so no address is taken from it");
  const { rest, ...found } = readLinks(cell.replace(REMARK, ""));
  for (const word of wordsIn(rest).filter(isAddress)) {
    const text = word.replace(/^["'`“‘([]+|["'`”’)\].]{1,9}$/g, "");
    const candidate = bareAddress(text);
    const id = wellFormedId(candidate);
    if (id) found.ids.push(id);
    else
      found.problems.push(
        `"${excerpt(candidate, 60)}" ${isGarbled(candidate) ? GARBLED : "is not a calendar id"}`,
      );
  }
  return found.ids.length + found.problems.length > 0 ? found : refusal("is not a calendar id");
}

/**
 * Whether the cell mixes an address with other words, so that the address may be anyone's. Links do not
 * count: a link clearly means a calendar, so it may have a label.
 */
export function isFreeText(cell: string): boolean {
  const words = wordsIn(readLinks(cell.replace(REMARK, "")).rest);
  return words.some(isAddress) && !words.every(isAddress);
}

function wordsIn(text: string): string[] {
  // NAMED would try every way to divide a long run of spaces.
  return text
    .replace(/\s{2,}/g, " ")
    .replace(NAMED, " $1 ")
    .split(/[\s,;]+/)
    .filter((word) => !MARKER.test(word));
}

function isAddress(word: string): boolean {
  return /@|^mailto:/i.test(word);
}
