// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is the config's own syntax
import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../time.ts";
import { configSchema } from "./config.ts";
import { loadConfig } from "./load.ts";

const load = (text, variables = {}) => loadConfig(Buffer.from(text), variables);
const problems = (text, variables) => {
  try {
    return load(text, variables);
  } catch (error) {
    return error.message
      .split("\n")
      .slice(1)
      .map((line) => line.trim());
  }
};
const LEAST = "internalDomains: [Example.com] # société\n";
const SIEM = 'alerts: [{ name: siem, type: webhook, url: "${URL}", secret: "${SECRET}" }]';

test("only internalDomains is required, and an empty section is no error", () => {
  expect(load(`${LEAST}alerts:\ncalendars:\n`).config).toMatchObject({
    internalDomains: ["example.com"],
    calendars: [],
    schedule: { tick: MINUTE, recheck: 6 * HOUR, channelTtl: 7 * DAY, renewBefore: 2 * DAY },
  });
});

test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${LEAST}`)],
  ["UTF-8 with no-break spaces", Buffer.from(LEAST.replaceAll(" ", "\u00a0"))],
  ["UTF-16", Buffer.from(`\ufeff${LEAST}`, "utf16le")],
  ["UTF-16, big-endian", Buffer.from(`\ufeff${LEAST}`, "utf16le").swap16()],
  ["Windows-1252 with CRLF", Buffer.from(LEAST.replace("\n", "\r\n"), "latin1")],
])("a file in %s reads the same", (_, bytes) => {
  expect(loadConfig(bytes, {})).toEqual(load(LEAST));
});

test("UTF-16 without a mark is refused by name", () => {
  expect(() => loadConfig(Buffer.from(LEAST, "utf16le"), {})).toThrow(/UTF-16.*Save it as UTF-8/);
});

test("in an old code page, a garbled comment is harmless and a garbled value is refused", () => {
  const read = (text) => loadConfig(Buffer.from(LEAST + text, "latin1"), {});
  expect(read("# Zürich")).toEqual(load(LEAST));
  expect(() => read("discovery: { exclude: [Zürich] }")).toThrow(/line \d: a letter is garbled.*UTF-8/);
});

test("every problem is listed with its key", () => {
  const text = `
internalDomains: ["@example.com"]
calendars: [primary, { id: a@example.com, as: nobody }]
schedule: { tick: 60, recheck: 0s, rechek: 1h }
alerts:
  - { name: a, type: webhook, url: "http://remote.example/hunter2", secret: "hunter2!", minSeverity: severe }
  - { name: a, type: webhook, url: "\${MISSING}" }
  - { name: b, type: pigeon, minSeverity: loud }`;
  const found = problems(text);
  expect(found.map((line) => line.split(": ")[0]).sort()).toEqual([
    "alerts[0].minSeverity",
    "alerts[0].secret",
    "alerts[0].url",
    "alerts[1].name",
    "alerts[1].secret",
    "alerts[1].url",
    "alerts[2].minSeverity",
    "alerts[2].type",
    "calendars[0].id",
    "calendars[1].as",
    "internalDomains[0]",
    "schedule.recheck",
    "schedule.rechek",
    "schedule.tick",
  ]);
  expect(found).toContainEqual(expect.stringMatching(/^alerts\[1\].url: MISSING is not set \(line \d+\)$/));
  expect(found.join()).not.toContain("hunter2");
});

test("broken YAML names its line, and quotes nothing", () => {
  expect(problems(`${LEAST}alerts:\n\t- secret: hunter2\n`)[0]).toMatch(/^line 3: Tabs/);
  expect(() => load("internalDomains: [*.example.com]")).toThrow("Put quotes around");
  expect(problems(`${LEAST}google: { admin: \${ADMIN} }`)[0]).toMatch(/^line 2: put quotes/);
  expect(problems("")).toEqual(["internalDomains: is required"]);
});

test("variables stay text, and their secrets reach the destinations alone", () => {
  const variables = { URL: "https://siem.example/a?b=#c: d", SECRET: `whsec_${"A".repeat(32)}` };
  const { config, destinations, settings } = load(LEAST + SIEM, variables);
  expect(destinations).toMatchObject([{ url: variables.URL, secret: variables.SECRET, minSeverity: "info" }]);
  expect(JSON.stringify([config, settings.ACLWATCH_CONFIG])).not.toMatch(/siem\.example|whsec_/);
});

const allowing = (fields) => `${LEAST}policy: { allow: [{ principal: public, ${fields} }] }`;

test.each([
  ["until: 25/03/2026, upTo: Reader", { until: "2026-03-25", upTo: "reader" }],
  ["until: 3/25/2026, upTo: FREEBUSYREADER", { until: "2026-03-25", upTo: "freeBusyReader" }],
  ["until: 3.3.2026", { until: "2026-03-03", upTo: "reader" }],
  ["until: 2026/03/25", { until: "2026-03-25" }],
  ["until: 9999-12-31", { until: "9999-12-31" }],
])("an allowance takes %s, and so do the functions", (fields, expected) => {
  const { config, settings } = load(allowing(fields));
  expect(config.policy.allow).toMatchObject([expected]);
  expect(configSchema.parse(JSON.parse(settings.ACLWATCH_CONFIG))).toEqual(config);
});

test.each([
  ["until: 03/04/2026", "until: is ambiguous"],
  ["until: 31/04/2026", "until: is not a real date"],
  ["until: today", "until: is not a date"],
  ["upTo: Boss", "upTo: expected one of"],
])("an allowance refuses %s", (fields, problem) => {
  expect(problems(allowing(fields))).toEqual([expect.stringContaining(problem)]);
});

test.each([
  ["brackets", `a: ${"[".repeat(100_000)}`],
  ["dashes", `a:\n ${"- ".repeat(100_000)}b\nc: d`],
  ["one level too many", `a: ${"[".repeat(64)}${"]".repeat(64)}`],
  ["an alias inside its own anchor", "a: &a [*a, *a]"],
])("deep nesting is refused with its limit: %s", (_, text) => {
  expect(() => load(text)).toThrow(/^aclwatch.yaml is nested deeper than the limit of 64 levels.$/);
});

test("nesting up to the limit is read", () => {
  expect(problems(`${LEAST}a: ${"[".repeat(63)}b${"]".repeat(63)}`)).toEqual(["a: unknown key (line 2)"]);
});
