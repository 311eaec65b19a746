import { expect, test } from "vitest";
import { readRows, splitAtHeaders } from "./table.ts";

const isHeader = (cells) => cells.includes("id");
const read = (text) => readRows(text.split("\n"), "f");

test.each([
  ["its declaration", "sep=:\nid,name", ":"],
  ["its header, whatever the other lines hold", "Rooms; all; 2027\nid|name\na@x.example|A; B, C", "|"],
  ["a quoted header", '"id","a;b;c"\na@x.example;b@x.example,A', ","],
  ["its data, without a header", "Rooms, all\nLee, Ann;a@x.example\nBo;b@x.example", ";"],
  ["its data, outside quotes", '"A;B",a@x.example', ","],
])("a file's separator is told by %s", (_, text, separator) => {
  expect(read(text).separator).toBe(separator);
});

test("rows keep their lines, and belong to the header above them", () => {
  const { rows } = read('Title\n,\nid,name\na,"two\nlines"\nb,B\nname,id\nC,c');
  expect(splitAtHeaders(rows, isHeader)).toMatchObject({
    titles: [{ line: 1 }],
    parts: [
      { header: { line: 3 }, rows: [{ line: 4, cells: ["a", "two\nlines"] }, { line: 6 }] },
      { header: { line: 7 }, rows: [{ line: 8 }] },
    ],
  });
});
