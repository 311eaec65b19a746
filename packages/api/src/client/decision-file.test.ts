import { expect, test } from "vitest";
import { readDecisions } from "./decision-file.ts";

const HEAD = "calendarId,ruleId,role,decision,reason,until";
const read = (text, reason) => readDecisions(Buffer.from(text), "f.csv", { today: "2027-01-01", reason });
const accepting = (...days) =>
  [HEAD, ...days.map((day, index) => `c${index}@x.example,default,reader,accept,Ok,"${day}"`)].join("\n");

test.each([
  `${HEAD}\nc@x.example,default,reader,accept,"One, two",`,
  `\ufeffsep=;\r\nRule ID;Note;Calendar Id;ROLE;Decision;Reason\r\n;;;;;\r\nDEFAULT;"x\r\ny";C@X.example;reader;Accept ;One, two\r\n`,
  `Table 1\n\n${HEAD.replaceAll(",", "\t")}\nc@x.example\tdefault\treader\taccept\tOne, two\n${HEAD.replaceAll(",", "\t")}`,
  `${HEAD}\nc@x.example,default,reader,accept,"One,\ntwo"\nc@x.example,default,reader,accept,Again\nTotal: 1`,
])("%j is one decision", (text) => {
  expect(read(text).decisions).toMatchObject([
    { calendarId: "c@x.example", ruleId: "default", decision: "accept", reason: "One, two" },
  ]);
});

test.each([
  [["2027-03-04 00:00:00"], "2027-03-04"],
  [["04.03.2027"], "2027-03-04"],
  [["04/03/2027", "25/03/2027"], "2027-03-04"],
  [["3/4/27", "3/25/27"], "2027-03-04"],
  [["4-Mar-27"], "2027-03-04"],
  [["March 4, 2027"], "2027-03-04"],
  [["2027/3/4"], "2027-03-04"],
  [["04.03.2027", "04.25.2027"], "2027-04-03"],
  [["30/06/27", "1/7/27"], "2027-06-30"],
  [["30-Jun-27", "1-Jul-27"], "2027-06-30"],
])("of the days %j, the first is %s", (days, date) => {
  expect(read(accepting(...days)).decisions[0].until).toBe(date);
});

test.each([
  [["29-06-30"], "29 June 2030"],
  [["29/06/30"], "29 June 2030"],
  [["29.06.30"], "29 June 2030"],
  [["29-Jun-30"], "29 June 2030"],
  [["29-06-30 00:00"], "29 June 2030"],
  // The second day fits both orders too, so it settles nothing.
  [["29-06-30", "28-12-31"], "29 June 2030"],
  // Read with the year first, the day is over, but that does not make it the other.
  [["26-12-31"], "26 December 2031"],
  [["04/03/2027", "25-03-2027"], "3 April 2027"],
  [["04/03/2027", "25/03/27"], "3 April 2027"],
  [["04/03/2027", "25/03/2027", "03/25/2027"], "3 April 2027"],
  [["04/03/2027", "25/13/2027"], "3 April 2027"],
  [["04.03.2027", "25.03.2027", "03.25.2027"], "3 April 2027"],
])("of the days %j, the first is refused, as it may be %s", (days, meaning) => {
  expect(() => read(accepting(...days))).toThrow(
    new RegExp(`line 2: "${days[0]}" is ambiguous: it may be .* or ${meaning}. Write it as 20\\S+ or 20`),
  );
});

test.each(["31/06/27", "28-06-31"])(
  "the slip %s is not read in the other order, and settles no other day",
  (slip) => {
    expect(() => read(accepting(slip, slip.replace("31", "30")))).toThrow(
      /2 bad rows.*line 2: .* four digits.*line 3: .*ambiguous/s,
    );
  },
);

test("one person's dates do not tell how to read those in another's file", () => {
  const joined = `${accepting("25/03/2027")}\n${HEAD}\nd@x.example,default,reader,accept,Ok,04/03/2027`;
  expect(() => read(joined)).toThrow(/1 bad row.*line 4: "04\/03\/2027" is ambiguous/s);
});

test("every bad row is named, by its line", () => {
  const rows = [
    'a@x.example,default,reader,acept,"Two\nlines",',
    "b@x.example,default,reader,accept,,",
    "c@x.example,default,reader,accept,Ok,04/03/2027",
    "d@x.example,default,reader,accept,Ok,2026-12-31",
    "e@x.example,default,freeBusyReader,lower,,",
    "f@x.example,default,reader,remove,,2027-03-04",
    ",default,reader,remove,,",
    "g@x.example,default,reader,remove,,",
    "g@x.example,default,reader,lower,,",
  ];
  expect(() => read([HEAD, ...rows].join("\n"))).toThrow(
    /8 bad rows.*line 2: .*did you mean "accept".*line 4: .*needs a reason.*line 5: .*ambiguous.*line 6: .*is over.*line 7: .*already.*line 8: only an.*line 9: calendarId is empty.*line 11: line 10 decides/s,
  );
  expect(read([HEAD, rows[1]].join("\n"), "For all").decisions).toMatchObject([{ reason: "For all" }]);
});

test.each([
  ["", "no column named"],
  ["calendarId,ruleId,role", "no column named decision"],
  ["calendarId;role;decision\na@x.example;reader;remove", "no column named ruleId."],
  [`a@x.example,default,reader,remove\n${HEAD}`, "line 1: a decision is above the header"],
  [
    `${HEAD}\na@x.example,default,reader,remove\n${HEAD.replaceAll(",", ";")}\nb@x.example;default;reader;remove`,
    "another separator",
  ],
  [
    `${HEAD}\na@x.example,default,reader,remove\nb@x.example;default;reader;remove`,
    "line 3: this row has another separator",
  ],
  [`${HEAD},Decision`, "two columns named decision"],
  [`${HEAD}\na@x.example,default,reader,accept,"Open`, "line 2: a quotation mark is never closed"],
  [
    `${HEAD}\na@x.example,default,reader,accept,"Old\nb@x.example,default,reader,remove,55"`,
    "line 2: a quoted cell runs on",
  ],
  [
    `note,${HEAD}\n"Old,a@x.example,default,reader,remove\n55",b@x.example,default,reader,lower`,
    "line 2: a quoted cell runs on",
  ],
  ["PK\u0003\u0004", "Save it as CSV"],
  [`${HEAD}${"\na@x.example,default,reader,remove".repeat(50_001)}`, "over the limit of 50,000"],
])("a file that is not usable says why (%#)", (text, why) => {
  expect(() => read(text)).toThrow(why);
});

test("a date that was saved as a number is named as such", () => {
  expect(() => read(`${HEAD}\na@x.example,default,reader,accept,Known,46568`)).toThrow(
    "Format the column as dates",
  );
});

test("each part of joined files is read by its own header, and a mangled rule is a bad row", () => {
  const joined = [
    HEAD,
    "a@x.example,default,reader,remove,,",
    "calendarId,ruleId,role,notes,decision",
    "b@x.example,default,reader,,lower",
  ];
  expect(read(joined.join("\n")).decisions).toMatchObject([{ decision: "remove" }, { decision: "lower" }]);
  expect(() => read(`${HEAD}\na@x.example,eve@y.example,reader,remove,,`)).toThrow("line 2: ruleId is not");
});

test("in an old code page, only a row whose reason is garbled is bad", () => {
  const readOld = (row) => read(Buffer.from(`${HEAD},name\n${row}`, "latin1"));
  expect(readOld("a@x.example,default,reader,accept,Ok,,Réunion").decisions).toHaveLength(1);
  expect(() => readOld("a@x.example,default,reader,accept,Réunion,,")).toThrow(
    /1 bad row.*line 2: .*save it as CSV UTF-8/s,
  );
});

test.each(["until1", "until (期限)"])("the column %s gives the last day", (name) => {
  const { decisions } = read(accepting("2027-06-30").replace("until", name));
  expect(decisions).toMatchObject([{ until: "2027-06-30" }]);
});

test.each(["Reader", "reader.", "ｒｅａｄｅｒ"])("the role %s is reader", (role) => {
  expect(read(`${HEAD}\na@x.example,default,${role},remove`).decisions).toMatchObject([{ role: "reader" }]);
});

test("a reason may have a link on a line of its own", () => {
  const text = `${HEAD},by\na@x.example,default,reader,accept,"See\nhttps://x.example/1",,ann@x.example`;
  expect(read(text).decisions).toMatchObject([{ reason: "See https://x.example/1" }]);
});

test("UTF-16 without a mark is refused, as its reasons would turn into other letters", () => {
  const bytes = Buffer.from(`${HEAD}\na@x.example,default,reader,accept,Партнер,`, "utf16le");
  expect(() => read(bytes)).toThrow(/UTF-16.*Save it as UTF-8/);
});
