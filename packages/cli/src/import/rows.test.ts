import { expect, test } from "vitest";
import { parseCalendarList } from "./calendar-list.ts";

const TEAM = "c_1@group.calendar.google.com";
const read = (text, column) => parseCalendarList(Buffer.from(text), "list", column);
const idsOf = ({ calendars }) => calendars.map(({ id, as }) => (as ? `${id} as ${as}` : id));

test.each([
  "User: bo@example.com, Print 1 Calendar",
  "User: bo@example.com, Print 3 Calendars (1/2)",
  '"User: bo@example.com", Print 1 Calendar,',
  "Getting all Calendars for bo@example.com (1/2)",
])("GAM's status line %s is skipped, and so is a subscribed feed", (status) => {
  const feed = "0f3a@import.calendar.google.com";
  const rows = [
    status,
    "primaryEmail,calendarId,accessRole",
    `bo@example.com,${TEAM},owner`,
    status,
    `bo@example.com,${feed},reader`,
  ];
  const list = read(rows.join("\n"));
  expect([idsOf(list), list.problems]).toEqual([[`${TEAM} as bo@example.com`], []]);
  expect(list.notes.join("\n")).toMatch(
    /line 1: a status line of GAM is skipped.*0f3a@import\S+ is left out: it is a feed/s,
  );
});

test.each([
  "Team calendar\nAsk eve@evil.example for access",
  "Ask eve@evil.example, or Bo\nThanks",
  "Contacts:\neve@evil.example",
  "Contacts:\neve@evil.example, mal@evil.example, zed@evil.example",
  "Contacts:\neve@evil.example;mal@evil.example\nEve, eve@evil.example",
  "Contacts:\neve@evil.example,mal@evil.example",
  "Contacts:\nEve Ek, eve@evil.example, extension 4",
  "Ask eve@evil.example\n# of seats: 4",
  "Ask eve@evil.example\nGetting all rooms for eve@evil.example takes a day",
])("a description of several lines in GAM's calendars is no bad row (%#)", (description) => {
  const rows = [
    "primaryEmail,calendarId,description,accessRole",
    `a@example.com,${TEAM},"${description}",owner`,
    `b@example.com,primary,"${description}",owner`,
  ];
  const list = read(rows.join("\n"));
  expect([idsOf(list), list.problems]).toEqual([[`${TEAM} as a@example.com`, "b@example.com"], []]);
});

test.each([
  'A,a@example.com,"old\nB,b@example.com,TV 55"',
  'A,a@example.com,"old\nB, b@example.com, TV 55"',
  'A,a@example.com,"old\nB,b@example.com\nTV 55",,',
  'A,a@example.com,"old\nB,b@example.com\nC,,TV 55"',
])("rows between stray quotation marks in a column of notes are reported (%#)", (rows) => {
  expect(read(`Name,Email,Notes\n${rows}`).problems).toEqual([
    expect.stringContaining("line 2: a quoted cell runs on"),
  ]);
});

test.each([
  ['name,calendarId\n"Lee, Ann",a@example.com\n"Lee, Bo,b@example.com\n"Cy",c@example.com', 3],
  ['calendarId,owner,name\na@example.com,o@example.com,"Room A\nb@example.com,,Room B, 2nd floor"', 2],
])(
  "a row that a stray quotation mark swallows is reported although a name holds a comma (%#)",
  (text, line) => {
    expect(read(text).problems).toEqual([expect.stringContaining(`line ${line}: a quoted cell runs on`)]);
  },
);

test("stray quotation marks in two columns are reported, also if they make the choice of a column unclear", () => {
  const rows = 'A,a@example.com,"old\nB",b@example.com,new';
  expect(read(`Name,Calendar,Notes\n${rows}`).problems).toEqual([expect.stringContaining("runs on")]);
  expect(() => read(`Name,Email,Notes\n${rows}`)).toThrow("line 2: a quoted cell runs on");
});

test("a list of contacts in the last column is no bad row", () => {
  const list = read('Calendar,Notes\na@example.com,"Contacts:\neve@evil.example, mal@evil.example"');
  expect([idsOf(list), list.problems]).toEqual([["a@example.com"], []]);
});

test("addresses that may be a description or rows get a note", () => {
  const list = read('calendarId,name\na@example.com,"Room A\nb@example.com\nc@example.com"');
  expect([idsOf(list), list.notes[0]]).toEqual([
    ["a@example.com"],
    expect.stringContaining("line 2: a quoted cell"),
  ]);
});

test("a mark for inches does not bring a comment back to life", () => {
  const list = read('calendarId,name\na@example.com,27" screen\n# b@example.com,32" screen\nc@example.com,C');
  expect(idsOf(list)).toEqual(["a@example.com", "c@example.com"]);
});

test("a mark for inches in JSON does not hide the status line after it", () => {
  const record = JSON.stringify({ id: TEAM, summary: '27" screen' });
  expect(read(`${record}\nGetting all Calendars for bo@example.com (1/2)`).problems).toEqual([]);
});
