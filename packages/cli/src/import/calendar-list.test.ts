import { expect, test } from "vitest";
import { parseCalendarList } from "./calendar-list.ts";

const TEAM = "c_1@group.calendar.google.com";
const BOTH = ["a@example.com", "b@example.com"];
const read = (text, column) => parseCalendarList(Buffer.from(text), "list", column);
const idsOf = ({ calendars }) => calendars.map(({ id, as }) => (as ? `${id} as ${as}` : id));
const SHEET = "Name,Calendar ID\nZoë,a@example.com\nBo,b@example.com\n";

test.each([
  ["a clean file", SHEET],
  ["a mark and CRLF", `\ufeff${SHEET.replaceAll("\n", "\r\n")}`],
  ["CR alone", SHEET.replaceAll("\n", "\r")],
  ["UTF-16 with tabs", Buffer.from(`\ufeff${SHEET.replaceAll(",", "\t")}`, "utf16le")],
  ["Windows-1252 with semicolons", Buffer.from(SHEET.replaceAll(",", ";"), "latin1")],
  ["Excel's sep line", `sep=|\n${SHEET.replaceAll(",", "|")}`],
  ["a title that holds an address, and empty rows", `Exported by admin@example.com today\n,\n${SHEET},\n\n`],
  [
    "spaces, case and duplicates",
    "Name;CALENDAR id\nLee, Ann; A@Example.com \nx;b@example.com\u200b\ny;a@example.com",
  ],
  [
    "quoted line breaks, and a repeated header",
    `Note,Email\n"one\ntwo, three",a@example.com\nNote,Email\n,b@example.com`,
  ],
  ["a table without a header", "Ann,a@example.com\nBo,b@example.com"],
  ["a header in another language", "Nom;Adresse de l'agenda\nAnn;a@example.com\nBo;b@example.com"],
  ["a mail's To line", 'Lee, Ann <a@example.com>; "c@example.com" <b@example.com>'],
  ["a terminal's colours", "\u001b[2m# staff\u001b[0m\n\u001b[1ma@example.com\u001b[0m\nb@example.com"],
  ["addresses on one line", "a@example.com, b@example.com"],
  [
    "mailto links and a comment",
    "# from mail, see c@example.com\nmailto:a@example.com?subject=Hi\n- <mailto:b%40example.com>",
  ],
  [
    "Calendar links",
    `https://calendar.google.com/calendar/u/0?cid=${btoa("a@example.com")}\nhttps://calendar.google.com/calendar/ical/b%40example.com/public/basic.ics`,
  ],
  [
    "an embedding of two",
    "https://calendar.google.com/calendar/embed?src=a%40example.com&src=b@example.com&ctz=UTC",
  ],
  [
    "the Admin console's users",
    "First Name [Required],Email Address [Required],Recovery Email\nA,a@example.com,x@mail.example\nB,b@example.com,",
  ],
  [
    "semicolons between the grantees in each row",
    "Calendar,Shared with\na@example.com,c@example.com;eve@rival.example\nb@example.com,d@example.com;eve@rival.example",
  ],
  [
    "grantees before the calendars",
    "Shared with,Calendar,Role\neve@rival.example,a@example.com,reader\neve@rival.example,b@example.com,owner",
  ],
])("%s gives the same two calendars", (_, text) => {
  const list = read(text);
  expect([idsOf(list), list.problems]).toEqual([BOTH, []]);
});

test("GAM's rules give each calendar once, a shared one with an owner to read it, and no grantee", () => {
  const text = `primaryEmail,calendarId,id,role,scope.type,scope.value
b@example.com,${TEAM},user:a@example.com,owner,user,a@example.com
a@example.com,${TEAM},user:a@example.com,owner,user,a@example.com
a@example.com,primary,user:eve@rival.example,reader,user,eve@rival.example
a@example.com,b@example.com,default,reader,default,`;
  expect(idsOf(read(text))).toEqual([`${TEAM} as a@example.com`, ...BOTH]);
});

test("an id may begin with #, and hold + in a link", () => {
  const text =
    "#contacts@group.v.calendar.google.com\nhttps://calendar.google.com/calendar/embed?src=a+b@example.com";
  expect(idsOf(read(text))).toEqual(["#contacts@group.v.calendar.google.com", "a+b@example.com"]);
});

test("bad rows are reported by line, and the good ones kept", () => {
  const list = read(
    `Name,Calendar\n"two\nlines",a@example.com\n\nBo,bo at example\nCy,\nDi,d@example\nEd,https://example.com/private-key\nBo,b@example.com`,
  );
  expect(idsOf(list)).toEqual(BOTH);
  expect(list.problems).toEqual([
    'line 5: "bo at example" is not a calendar id',
    "line 6: there is no calendar in it",
    'line 7: "d@example" is not a calendar id',
    "line 8: the link names no calendar",
  ]);
  expect(
    read("oops\na@example.com\nuser:b@example.com").problems.map((problem) => problem.slice(0, 6)),
  ).toEqual(["line 1", "line 3"]);
});

test.each([
  [
    "Owner,Assistant\na@example.com,c@example.com\nb@example.com,d@example.com",
    '"Owner", "Assistant" hold addresses',
    "owner",
  ],
  ["c@example.com,a@example.com\nd@example.com,b@example.com", "1, 2 hold addresses", "2"],
  ["Email,Role\na@example.com,reader\nb@example.com,owner", '"Email" may hold grantees', "Email"],
  ["scope.value\na@example.com\nb@example.com", '"scope.value" may hold grantees', "scope.value"],
])("an ambiguous file names its candidates, and --column settles it (%#)", (text, message, column) => {
  expect(() => read(text)).toThrow(new RegExp(`${message}.*--column`));
  expect(idsOf(read(text, column))).toEqual(BOTH);
});

test.each([
  ["", undefined, "names no calendar"],
  [SHEET, "Room", 'no column Room. Its columns are "Name", "Calendar ID"'],
  ["PK\u0003\u0004...", undefined, "Save it as CSV"],
  ['Name,Calendar\n"Ann,a@example.com\nBo,b@example.com', undefined, "never closed"],
])("a file that cannot be used says why (%#)", (text, column, message) => {
  expect(() => read(text, column)).toThrow(message);
});

test.each([
  ["a name that begins with #", `#1 Boardroom,${TEAM}\n#sales,a@example.com`, [TEAM, "a@example.com"]],
  ["Markdown's headings and fences", "## Staff\n#\n```csv\na@example.com\n```b@example.com\n```", BOTH],
  ["a cell with an address a line", 'Name,Calendar\nBoth,"a@example.com\nb@example.com"', BOTH],
  ["shared calendars and their owners", `Shared calendar,Owner\n${TEAM},a@example.com`, [TEAM]],
  ["people's calendars and their owners", "Shared calendar,Owner\na@example.com,c@example.com", [BOTH[0]]],
  ["names, ids and people", `Calendar,Email,Key\nBoard,eve@evil.example,${TEAM}`, [TEAM]],
  ["a rule in Google's words", `${TEAM},Eve <eve@evil.example>,See all event details`, [TEAM]],
  ["rules without roles", `${TEAM},Eve <eve@evil.example>\n${TEAM},Bo <b@example.com>`, [TEAM]],
  ["a calendar among people", `${TEAM}, Ann <a@example.com>\nb@example.com`, [TEAM, ...BOTH]],
  ["job titles", "Email,Role\na@example.com,Editor\nb@example.com,Engineer\nb@example.com,Chef", BOTH],
  [
    "unusual ids",
    "o'neil@example.com\nen.usa#holiday@group.v.calendar.google.com",
    ["o'neil@example.com", "en.usa#holiday@group.v.calendar.google.com"],
  ],
])("a list with %s gives its calendars and nothing else", (_, text, ids) => {
  const list = read(text);
  expect([idsOf(list), list.problems]).toEqual([ids, []]);
});

test.each([
  [
    'Name,Email\n"Ann,a@example.com\nBo,b@example.com\nTV 55",c@example.com',
    ["line 2: a quoted cell runs on to line 4, and the addresses in it are not read"],
  ],
  [
    '"Ann,a@example.com\nBo,b@example.com\nTV 55",c@example.com',
    ["line 1: a quoted cell runs on to line 3, and the addresses in it are not read"],
  ],
  [
    "Ann Lee a@example.com\nBo Ek b@example.com in sales\nUsers\nc@example.com",
    [
      'line 1: "Ann Lee a@example.com" holds an address, but is above the header',
      'line 2: "Bo Ek b@example.com in sales" holds an address, but is above the header',
    ],
  ],
  [
    "Ann Lee a@example.com\nName,Email\nCy,c@example.com",
    ['line 1: "Ann Lee a@example.com" holds an address, but is above the header'],
  ],
])("an address that is not read is reported (%#)", (text, problems) => {
  const list = read(text);
  expect([idsOf(list), list.problems]).toEqual([["c@example.com"], problems]);
});

test.each(["#", "-", "*", "+", "2)", "email=", "|"])("%s before an address makes no id", (marker) => {
  const list = read(`${marker}a@example.com\n${marker}${TEAM}\n- b@example.com`);
  expect(idsOf(list)).toEqual(["b@example.com"]);
  expect(list.problems).toEqual([
    `line 1: "${marker}a@example.com" is not a calendar id`,
    `line 2: "${marker}${TEAM}" is not a calendar id`,
  ]);
});

test.each([
  "Calendar,Email,Permission\nBoard,eve@evil.example,See all event details",
  "Calendar,User,Access\nBoard,a@example.com,read\nBoard,b@example.com,write",
  "Calendar,Email\nBoard,eve@evil.example",
  "Name,Email,Access level\nBoard,eve@evil.example,Full",
  "Name,Email,Role\nBoard,a@example.com,read\nBoard,b@example.com,write",
  "Board,Eve <eve@evil.example>,Make changes to events",
  "Name,Owner\nBoard,a@example.com",
  "Owner\na@example.com",
  `Email,Role\n${TEAM},owner\neve@evil.example,reader`,
  `Shared item,Email\n${TEAM},eve@evil.example\na@example.com,eve@evil.example`,
])("grantees and owners are not taken for the calendars (%#)", (text) => {
  expect(() => read(text)).toThrow("Name one with --column");
});

test.each([
  [["reader"], TEAM],
  [["freeBusyReader", "writerWithoutPrivateAccess", "See all event details"], TEAM],
  [["reader", "writer", "reader"], `${TEAM} as u1@example.com`],
  [["writer", "reader", "owner", "owner"], `${TEAM} as u2@example.com`],
])("of users with the roles %j, the reader is the one best able to read the rules", (roles, expected) => {
  const rows = roles.map((role, index) => `u${index}@example.com,${TEAM},Owner,${role}`);
  expect(idsOf(read(["primaryEmail,calendarId,summary,accessRole", ...rows].join("\n")))).toEqual([expected]);
});

test("whoever listed a calendar's rules is its reader, whatever they grant to others", () => {
  const text = `primaryEmail,calendarId,id,role\na@example.com,${TEAM},default,reader`;
  expect(idsOf(read(text))).toEqual([`${TEAM} as a@example.com`]);
});

const EMBED = "https://calendar.google.com/calendar/embed?src=a%40example.com&amp;src=b%40example.com";
const IFRAME = `<iframe src="${EMBED}" style="border: 0; width: 100%" frameborder="0"></iframe>`;

test.each([
  EMBED,
  IFRAME,
  `Our team: ${EMBED}`,
  `Name;Link\nTeam;${EMBED}`,
  `Name,Embed code\nTeam,"${IFRAME.replaceAll('"', '""')}"`,
  `https://www.google.com/url?q=${encodeURIComponent(EMBED)}&sa=D`,
  "1. a@example.com (Ann Lee)\n• b@example.com # in sales",
  "Email,Notes\na@example.com,ask eve@evil.example\nb@example.com,",
])("links, bullets and remarks give the same two calendars (%#)", (text) => {
  const list = read(text);
  expect([idsOf(list), list.problems]).toEqual([BOTH, []]);
});

test.each([
  "Do not share with eve@evil.example",
  "eve@evil.example has left",
  "Ask Eve <eve@evil.example> first",
  `Replaced by ${TEAM}`,
  "example.com/people?q=eve@evil.example",
  '"{""description"": ""https://calendar.google.com/calendar?cid=eve@evil.example""}"',
])("no address is taken out of %s", (text) => {
  for (const list of [read(`a@example.com\n${text}`), read(`Calendar,Name\na@example.com,A\n${text},B`)])
    expect([idsOf(list), list.problems.length]).toEqual([["a@example.com"], 1]);
});

test("a sentence with commas is still free text", () => {
  const list = read("Ann <a@example.com>\nNever share with eve@evil.example, mal@evil.example");
  expect([idsOf(list), list.problems]).toEqual([["a@example.com"], [expect.stringContaining("free text")]]);
});

test.each([`Name,Notes\nBoard,eve@evil.example`, `Email,Description\na@example.com,${TEAM}`])(
  "a column of notes is not taken for the calendars (%#)",
  (text) => {
    expect(() => read(text)).toThrow("Name one with --column");
  },
);

test.each([
  "As in google.com/calendar/ical/a@b.co/private-5ec2e7/basic.ics\nName,Email\nA,a@example.com",
  "a@example.com\nical/a%40b.co/private-5ec2e7/basic.ics",
  "a@example.com\nhttps://calendar.google.com/calendar/ical/\na@b.co/private-5ec2e7/basic.ics",
  "a@example.com\nhttps://calendar.google.com/calendar/r?cid=https://b.example/5ec2e7.ics",
])("the key of a private address is not repeated (%#)", (text) => {
  const list = read(text);
  expect(list.problems).not.toEqual([]);
  expect(JSON.stringify(list)).not.toContain("5ec2");
});

test("an old Excel workbook is named as such", () => {
  expect(() => read(Buffer.from("d0cf11e0a1b11ae1", "hex"))).toThrow("Save it as CSV");
});

test("where an old code page garbles an id or the column asked for, the message says how to save the file", () => {
  const bytes = Buffer.from("nom,partagé\nA,a@example.com\nB,b@example.com\u00a0", "latin1");
  expect(parseCalendarList(bytes, "list.csv")).toMatchObject({
    calendars: [{ id: "a@example.com" }],
    problems: [expect.stringMatching(/line 3: .*save it as CSV UTF-8/)],
  });
  expect(() => parseCalendarList(bytes, "list.csv", "partagé")).toThrow(/no column.*save it as CSV UTF-8/);
});
