import { expect, test } from "vitest";
import { loadConfig, loadConfigLeniently } from "./load.ts";

const HEAD = "internalDomains: [example.com]\ngoogle: { admin: a@example.com }\npeople: {}\n";
const load = (text) => loadConfig(Buffer.from(HEAD + text), {}).config;
const intent = (...lines) =>
  `policy:\n  intents:\n    - name: a\n${lines.map((line) => `      ${line}\n`).join("")}`;

test.each([
  [
    intent('calendars: "*"', "requires: []"),
    'policy.intents[0].requires: unknown key; did you mean "require"? (line 8)',
  ],
  [intent('calendars: "*"', "others: denied"), 'did you mean "deny"? (line 8)'],
  [
    intent('calendars: "*"', "require:", "  - principal: a@example.com", "    role: writter"),
    'did you mean "writer"? (line 10)',
  ],
  [intent("calendars: [member:a@example.com]"), 'did you mean "members"? (line 7)'],
  [intent("calendars: [group:a@example.com]"), 'did you mean "members"? (line 7)'],
  [intent('calendars: ["owner:*@example.com"]'), "expected one whole address"],
  [intent("calendars: []"), "name a calendar (line 7)"],
  [intent("others: deny"), "policy.intents[0].calendars: is required (line 6)"],
  [
    `${intent('calendars: "*"')}    - { name: a, calendars: "*" }`,
    "policy.intents[1].name: is used twice (line 8)",
  ],
  ["policy: { rules: { unintented: {} } }", 'did you mean "unintended"? (line 4)'],
  [
    "undo: { enabled: true }\npolicy: { rules: { missing: { action: revert } } }",
    "never gives access by itself",
  ],
  ["shedule: {}", 'did you mean "schedule"? (line 4)'],
  ["xyz: {}", "xyz: unknown key (line 4)"],
])("%j is refused with %s", (text, message) => {
  expect(() => load(text)).toThrow(message);
});

test("a selector that needs `people` says so", () => {
  const text = `internalDomains: [example.com]\n${intent("calendars: unit:/Sales")}`;
  expect(() => loadConfig(Buffer.from(text), {})).toThrow("need `people` to be on (line 5)");
});

test("a line stays right when a destination is left unchecked", () => {
  const text = `${HEAD}alerts:\n  - { name: a, type: slack, url: "\${UNSET}" }\n  - { name: b, type: slack }`;
  expect(() => loadConfigLeniently(Buffer.from(text), {}, "f")).toThrow("is required (line 6)");
});

test.each([
  [undefined, "reader", "unit:/Board", true],
  [["unit:/"], "reader", "unit:/Board", true],
  [["c*@example.com"], "reader", "ceo@example.com", true],
  [["ceo@example.com"], "reader", "type:primary", true],
  [["unit:/Sales"], "reader", "unit:/Board", false],
  [undefined, "freeBusyReader", "*", false],
])(
  "a denial on %j against a required %s on %s is a conflict: %s",
  (calendars, role, selector, isConflict) => {
    const deny = [{ principal: "*@rival.example", above: "freeBusyReader", calendars }];
    const intents = [
      { name: "board", calendars: selector, require: [{ principal: "eve@rival.example", role }] },
    ];
    const attempt = expect(() => load(`policy: ${JSON.stringify({ deny, intents })}`));
    if (isConflict)
      attempt.toThrow('the intent "board" requires what policy.deny[0], for *@rival.example, forbids');
    else attempt.not.toThrow();
  },
);

test("thousands of entries may share an anchor, or merge one", () => {
  const entries = Array.from(
    { length: 3000 },
    (_, n) => `    - { principal: p${n}@x.example, ${n % 2 ? "calendars: *some" : "<<: *first"} }`,
  );
  const { allow } = load(
    `policy:\n  allow:\n    - &first { principal: public, calendars: &some ["a@*"] }\n${entries.join("\n")}`,
  ).policy;
  expect([allow.length, allow.every(({ calendars }) => calendars[0] === "a@*")]).toEqual([3001, true]);
});

test.each([(alias) => `[${Array(9).fill(alias)}]`, (alias) => `{ <<: [${Array(9).fill(alias)}] }`])(
  "a file that its aliases would blow up is refused for its size",
  (repeat) => {
    const levels = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &k${n + 1} ${repeat(`*k${n} `)}`);
    expect(() => load(`k0: &k0 { a: b }\n${levels.join("\n")}`)).toThrow(
      "over the limit of 4 MiB once its aliases are written out",
    );
  },
);
