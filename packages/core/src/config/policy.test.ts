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
  expect(() => loadConfig(Buffer.from(text), {})).toThrow("need google.admin (line 5)");
  const loadWith = (more) => () =>
    loadConfig(Buffer.from(`${text}\ngoogle: { admin: a@example.com }\n${more}`), {});
  expect(loadWith("")).not.toThrow();
  expect(loadWith("people: false")).toThrow("which `people: false` turns off (line 5)");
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

const SECRET = `whsec_${"A".repeat(32)}`;
const destination = (fields) =>
  `alerts: [{ name: a, type: webhook, url: "https://siem.example", secret: ${SECRET}, ${fields} }]`;

test("an allowance whose last calendar is commented out does not cover every calendar", () => {
  const text =
    "policy:\n  allow:\n    - principal: public\n      calendars:\n        # - events@example.com\n";
  expect(() => load(text)).toThrow(/policy.allow\[0\].calendars: has no value.*\(line 7\)/);
});

test.each([
  ...["calendars", "until", "upTo"].map((key) => [
    key,
    `policy: { allow: [{ principal: public, ${key}: }] }`,
  ]),
  ...["calendars", "above"].map((key) => [key, `policy: { deny: [{ principal: public, ${key}: }] }`]),
  ...["calendars", "minSeverity", "summary"].map((key) => [key, destination(`${key}: `)]),
  ["others", intent('calendars: "*"', "others:")],
  ["upTo", intent('calendars: "*"', "permit: [{ principal: public, upTo: }]")],
  ["action", "policy: { rules: { denied: { action: } } }"],
  ["as", "calendars: [{ id: b@example.com, as: }]"],
  ["discovery", "discovery:"],
  ["attribution", "attribution:"],
  ["users", "discovery: { users: }"],
  ["recheck", "schedule: { recheck: }"],
  ["issuer", "signIn: { issuer: , clientId: a, clientSecret: b, admins: a@example.com }"],
])("an empty %s is an error: %j", (key, text) => {
  expect(() => load(text)).toThrow(`${key}: has no value`);
});

test("a list whose entries are all commented out is an empty list", () => {
  const lists = `${intent('calendars: "*"', "require:", "permit:")}  allow:\n  deny:\n  rules:\n    denied:\n`;
  expect(load(`alerts:\ncalendars:\ndiscovery: { exclude: }\n${lists}`)).toEqual(
    load(`discovery: {}\n${intent('calendars: "*"')}`),
  );
});

test.each([
  "ctr*@example.com",
  "user:ctr*@example.com",
  "ann@*.example.com",
  "!ann@example.com",
  "ctr-[0-9]@example.com",
  "ctr?@example.com",
  "ann@example",
  "ann@example.com.",
])("the principal %s, which would match nobody, is an error", (principal) => {
  const entries = [
    { deny: [{ principal }] },
    { allow: [{ principal }] },
    { intents: [{ name: "a", calendars: "*", permit: [{ principal }] }] },
    { intents: [{ name: "a", calendars: "*", require: [{ principal, role: "reader" }] }] },
  ];
  for (const policy of entries)
    expect(() => load(`policy: ${JSON.stringify(policy)}`)).toThrow("principal: matches nobody");
});

test.each([
  ["[]", "name a calendar"],
  ['"!eng@example.com"', "! does not exclude"],
  ['"a@example.com, b@example.com"', "one id or pattern in each entry"],
  ['"room-?@example.com"', "only * is special"],
  ['"@example.com"', "matches whole ids"],
  ['"example.com"', "matches whole ids"],
])("calendars: %s is an error for a destination and for the policy", (calendars, message) => {
  expect(() => load(destination(`calendars: ${calendars}`))).toThrow(message);
  expect(() => load(`policy: { deny: [{ principal: public, calendars: ${calendars} }] }`)).toThrow(message);
});

test.each([
  [destination("calendars: members:execs@example.com"), "takes only ids"],
  [destination("").replace(SECRET, "whsec_YWJj"), "is under 24 bytes"],
  ['calendars: ["*@example.com"]', "takes no pattern"],
  ['discovery: { exclude: ["unit:/Students"] }', "neither selectors nor !"],
  ['discovery: { exclude: ["!ceo@example.com"] }', "neither selectors nor !"],
  ["policy: { deny: [{ principal: public, above: owner }] }", "denies nothing"],
])("%j is refused with %s", (text, message) => {
  expect(() => load(text)).toThrow(message);
});

test("a config under which the administrator is an outsider is refused", () => {
  expect(() => loadConfig(Buffer.from(HEAD.replace("[example", "[exmaple")), {})).toThrow(
    "internalDomains: lacks the domain of google.admin, so your colleagues would count as outsiders (line 1)",
  );
});

test("mail to owners, which needs the directory, is refused without an administrator", () => {
  const mail = "mail: { url: smtp://mail.example, from: a@example.com }";
  const text = `internalDomains: [example.com]\n${mail}\nalerts: [{ name: a, type: email, to: owner }]`;
  expect(() => loadConfig(Buffer.from(text), {})).toThrow("alerts[0].to: owner needs google.admin");
});
