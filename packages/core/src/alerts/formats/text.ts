// Text handling that all the message formats share.

import type { Message } from "../compose-message.ts";

export const LINK_TEXT = "Open the history";
const LOOKALIKES: Record<string, string> = {
  "<": "‹",
  ">": "›",
  "[": "［",
  "]": "］",
  "{": "｛",
  "}": "｝",
  "*": "∗",
  "~": "˜",
  "`": "ˋ",
  _: "＿",
  "\\": "＼",
};

/**
 * Replaces whatever could become a mention, a link or markup with a character that looks like it, because
 * Google Chat and Teams have no escape that always works. An ordinary email address is left as it is.
 */
export function inert(text: string): string {
  return unlinked(text)
    .replace(/[<>[\]{}*~`\\]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, (mark) => LOOKALIKES[mark] ?? "")
    .replace(/&(?=#?\w+;)/g, "＆")
    .replace(/(?<![\p{L}\p{N}])@(?=all|channel|everyone|here)/giu, "＠");
}

/** Keeps a reader's program from making a link of an address in the text. */
export function unlinked(text: string): string {
  return text.replace(/:\/\//g, ":∕∕").replace(/\bwww\./gi, "www․");
}

export function titleOf({ severity, headline }: Message): string {
  return `${severity.toUpperCase()}: ${inert(headline)}`;
}
