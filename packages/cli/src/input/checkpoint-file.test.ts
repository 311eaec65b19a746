import { expect, test } from "vitest";
import { parseCheckpoint } from "./checkpoint-file.ts";

const hash = "ab".repeat(32);
const head = { calendarId: "+a@example.com", version: 7, hash };
const parse = (text, encoding = "utf8") => parseCheckpoint(Buffer.from(text, encoding), "file");

test.each([
  ["JSON from PowerShell", `\ufeff${JSON.stringify([head], null, 2).replaceAll("\n", "\r\n")}`, "utf16le"],
  ["CSV with its formula guard", `calendarId,version,hash\n'+a@example.com,7,${hash}\n`],
  [
    "a spreadsheet's export",
    `Kept for the audit;;\n;;\n"Hash";"CalendarId";"Version"\n"${hash.toUpperCase()}";"+A@example.com";7\n;;\n`,
  ],
  ["JSON Lines", `${JSON.stringify(head)}\n\n`],
  ["a table", `CALENDAR ID     VERSION  HASH\n+a@example.com  7        ${hash}\n`],
  ["lines without a header, one twice", `+a@example.com\t7\t${hash}\n+a@example.com 7 ${hash}`],
])("it reads %s", (_, text, encoding) => {
  expect(parse(text, encoding)).toEqual([head]);
});

test.each([
  ["stray quotation marks", `a@example.com,7,${hash},"old\nb@example.com,1,${hash},new"`],
  ["a header below it", `a@example.com,7,${hash}\ncalendarId,version,hash\nb@example.com,1,${hash}`],
  ["another separator", `calendarId;version;hash\na@example.com;7;${hash}\nb@example.com\t1\t${hash}`],
])("no head is lost to %s", (_, text) => {
  expect(parse(text).map(({ calendarId }) => calendarId)).toEqual(["a@example.com", "b@example.com"]);
});

test.each([
  ["[]", "holds no calendar"],
  [JSON.stringify([head]).slice(0, -5), "cut short"],
  [JSON.stringify([head, { ...head, hash: "ab" }]), "entry 2 has a bad hash"],
  [`calendarId,version,hash\na@example.com,7,${hash}\nb@example.com,1,ab`, "line 3"],
  [`calendarId,version,hash\n"a@example.com\nb@example.com",2,${hash}`, "line 2"],
  [`calendarId,version,hash\na@example.com,7,${hash}\ncalendar,version,hash,${hash}`, "line 3"],
  [`a@example.com,7,${hash}\na@example.com,8,${"cd".repeat(32)}`, "two heads"],
])("it refuses what would prove less than it seems to (%#)", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});
