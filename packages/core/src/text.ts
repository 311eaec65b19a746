// The `lite` entry leaves out the tables of Asian code pages, which are as large as the dashboard.
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { InputError } from "./errors.ts";

/** Decodes a text file: UTF-8, or UTF-16 with a byte order mark. Any other byte becomes U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  // Text copied from a web page brings no-break spaces.
  return legacyHookDecode(bytes).replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ");
}

/** Text has no zero bytes, unless it is UTF-16 without a mark. Read as UTF-8, that would turn into other letters. */
export function refuseZeroBytes(text: string, name: string): void {
  if (text.includes("\0"))
    throw new InputError(`${name} holds zero bytes, as UTF-16 does. Save it as UTF-8.`);
}

export const GARBLED = "has a garbled letter. Open the file, and save it as CSV UTF-8";

/** Whether the text has lost a letter, as that of a file in an old code page does. */
export function isGarbled(text: string): boolean {
  return text.includes("\ufffd");
}

/** Drops what could move a cursor, start a new line or reorder the text around it. */
export function printable(text: string): string {
  return text.replace(/[\t\n\r\u2028\u2029]+/g, " ").replace(/[\p{Cc}\p{Bidi_Control}]/gu, "");
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).toWellFormed()}…`;
}

/** Such as "12,000", whatever the machine's locale. */
export function figure(count: number): string {
  return count.toLocaleString("en-US");
}

export function plural(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Orders by code unit, so that no locale can change a stored order. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
