// Large files at their limits and past them, read by the real command with a heap of 512 MB.
import { once } from "node:events";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { archivedCalendarSchema } from "#core/calendars/archived";
import { newGroup } from "#core/calendars/transitions/group";
import { sha256 } from "#core/digest";
import { diffRules } from "#core/history/change";
import { nextVersion, serialize } from "#core/history/version";
import { pathOf } from "#test/api";
import { folderWith, MAIN, run } from "#test/cli";
import { CEO, manyRoles, rule } from "#test/factories";
import { serve, setUp } from "#test/serving";
import { open, startUpload, statusOf } from "#test/sockets";

const MiB = 1024 * 1024;
const command = [process.execPath, "--max-old-space-size=512", MAIN];
const runOn = (args, file) => run([...args, "file"], { command, cwd: folderWith({ file }) });

const LIST = ["watch", "--dry-run", "--file"];
const DECIDE = ["decide"];
const CHECKPOINT = ["verify", "--checkpoint"];
const ARCHIVE = ["verify", "--archive"];
const CONFIG = ["doctor", "--config"];
/** What a command says once it has taken its file, since it is given no server and no credentials. */
const READ = "is not set";

const ID = "a@example.com";
const HEAD = "calendarId,ruleId,role,decision,reason\n";
const YAML = "internalDomains: [example.com]\n";
const rows = (count, before = "", after = "") =>
  Array.from({ length: count }, (_, index) => `${before}user${index}@example.com${after}\n`).join("");
const objects = (count) => `[${"{},".repeat(count - 1)}{}]`;
const lineOf = (type, data) => JSON.stringify({ type, data });

function archiveOf(...lines) {
  const body = `${[lineOf("aclwatch-archive", { format: 2, savedAt: "2026-12-01T00:00:00Z" }), ...lines].join("\n")}\n`;
  return gzipSync(body + lineOf("end", { sha256: sha256(body) }), { level: 1 });
}

test.each([
  ["500,000 ids", 500_000, () => rows(500_000)],
  ["64 MiB", 1, () => `${ID}\n# `.padEnd(64 * MiB, "x")],
  ["1,000,000 lines", 1, () => "\n".repeat(999_999) + ID],
  ["indented JSON in more lines", 1, () => `[{"id": "${ID}"}${"\n".repeat(1_100_000)}]`],
  [
    "one wide row above many short ones",
    50_000,
    () => `user0@example.com${",x".repeat(50_000)}\n${rows(50_000)}`,
  ],
  ["long runs of spaces and brackets", 1, () => `${"[".repeat(MiB)}x\nAnn${" ".repeat(MiB)}Lee <${ID}>`],
])("a list with %s is read", async (_, count, make) => {
  const { stdout, stderr } = await runOn(LIST, make());
  expect(stdout.split("\n").length - 1, stderr).toBe(count);
});

test.each([
  [LIST, "limit of 500,000 calendars", () => rows(500_001)],
  [LIST, "limit of 500,000 calendars", () => rows(1_000_000)],
  [LIST, "limit of 1,000,000 lines", () => rows(1_500_000)],
  [LIST, "limit of 1,000,000 lines", () => "\n".repeat(1_000_001)],
  [LIST, "limit of 64 MiB", () => "x".repeat(64 * MiB + 1)],
  [LIST, "limit of 8,000,000 cells", () => ",".repeat(64 * MiB)],
  [LIST, "limit of 1,000,000 records", () => `{"items":${objects(1_000_001)}}`],
  [LIST, "limit of 4,000,000 values", () => `{"items":${objects(2_000_000)}}`],
  [LIST, "limit of 64 levels", () => '{"a":'.padEnd(64 * MiB, "[")],
  [DECIDE, READ, () => HEAD + rows(50_000, "", `,default,reader,accept,${"x".repeat(500)}`)],
  [DECIDE, "limit of 50,000", () => HEAD + rows(50_001, "", ",default,reader,remove,")],
  [DECIDE, "limit of 32 MiB", () => HEAD.padEnd(32 * MiB + 1)],
  [DECIDE, "limit of 1,000,000 lines", () => HEAD.padEnd(32 * MiB, "\n")],
  [DECIDE, READ, () => HEAD + ",".repeat(7_999_995)],
  [DECIDE, "limit of 8,000,000 cells", () => HEAD + ",".repeat(7_999_996)],
  [CHECKPOINT, READ, () => rows(700_000, "", `,1,${sha256("")}`).padEnd(64 * MiB)],
  [CHECKPOINT, "limit of 64 MiB", () => " ".repeat(64 * MiB + 1)],
  [CHECKPOINT, "limit of 1,000,000 lines", () => "\n".repeat(64 * MiB)],
  [CHECKPOINT, "entry 1 has a bad", () => objects(1_999_999)],
  [CHECKPOINT, "limit of 4,000,000 values", () => objects(2_000_000)],
  [ARCHIVE, "line 2 cannot be read", () => archiveOf("x".repeat(96 * MiB - 1))],
  [ARCHIVE, "limit of 96 MiB", () => archiveOf("x".repeat(96 * MiB))],
  [ARCHIVE, "limit of 250,000 values", () => archiveOf(objects(30 * MiB))],
  [ARCHIVE, "limit of 64 levels", () => archiveOf("[".repeat(90 * MiB))],
  [ARCHIVE, "line 2 cannot be read", () => archiveOf(lineOf("heads", { heads: Array(124_000).fill({}) }))],
  [
    ARCHIVE,
    "limit of 4,000,000 values",
    () => archiveOf(lineOf("version", { calendarId: ID, version: 1, hash: "", text: objects(30 * MiB) })),
  ],
  [CONFIG, READ, () => `${YAML}calendars:\n${rows(165_000, "- ")}`],
  [CONFIG, "limit of 500,000 YAML tokens", () => `${YAML}calendars:\n${rows(167_000, "- ")}`],
  [CONFIG, "limit of 500,000 YAML tokens", () => `${YAML}calendars: ${objects(MiB)}`],
  [
    CONFIG,
    "limit of 250,000 values",
    () => `${YAML}a: &a ${objects(1000)}\npolicy: { intents: [${"{ require: *a },".repeat(1300)}] }`,
  ],
  [CONFIG, "limit of 1,000 keys", () => rows(150_000, "", ": 1")],
  [CONFIG, "limit of 4 MiB", () => "#".repeat(4 * MiB + 1)],
])("%j says: %s (%#)", async (args, words, make) => {
  expect(await runOn(args, make())).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
});

test("a group whose 100,000 members are all replaced is loaded, and saved again", async () => {
  const { id: calendarId, ...group } = newGroup("all@example.com");
  const next = (head) => {
    const rules = Object.keys(manyRoles(100_000, { randomLength: 8 })).map((id) => rule(id, "member"));
    const changes = diffRules(head?.rules ?? [], rules).map((each) => ({
      ...each,
      severity: "info",
      policy: null,
    }));
    const listing = { rules, startedAt: Date.UTC(2026, 0), endedAt: Date.UTC(2026, 0) };
    return nextVersion(head, { calendarId, listing, changes, trigger: "recheck" });
  };
  const first = next();
  const file = archiveOf(
    lineOf("calendar", archivedCalendarSchema.parse({ ...group, id: calendarId, version: 2 })),
    ...[first, next(first)].map((each) =>
      lineOf("version", { calendarId, version: each.version, hash: each.hash, text: serialize(each) }),
    ),
  );
  const cwd = folderWith({ file });
  for (const args of [
    ["load", "file"],
    ["save", "copy"],
  ])
    expect(await run(["archive", ...args, "--data", "data"], { command, cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("2 versions"),
    });
});

test("serve refuses a body of countless empty objects, and goes on", async () => {
  const { cwd, google } = await setUp();
  const { api } = await serve(cwd, google.env, { command });
  const detail = async (path, body) => (await api.request("POST", path, { body })).body?.detail;
  const amend = (count) => detail(`${pathOf(CEO)}/amend`, `{"rules":${objects(count)}}`);
  expect(await amend(1_700_000)).toContain("12000 items");
  expect(await amend(12_000)).toMatch(/^rules.0.ruleId: /);
  expect(await detail("/v1/policy/check", { config: `policy: { deny: ${objects(MiB)} }` })).toContain(
    "limit of 500,000",
  );
  expect(await detail("/v1/policy/check", { config: `policy: { intents: ${objects(124_000)} }` })).toContain(
    "248,000 problems",
  );
  expect((await api.calendar(CEO)).version).toBe(1);
});

test("serve closes a silent connection, and lets an upload take longer than Lambda gives a request", async () => {
  const { cwd, google } = await setUp();
  const { token, url } = await serve(cwd, google.env, { command });
  const upload = startUpload(url, "/v1/policy/check", '{"config": "policy: {}"', {
    authorization: `Bearer ${token}`,
  });
  // Each of these lasts for the 20 seconds in which headers must come.
  await once(open(url).socket, "close");
  await once(open(url).socket, "close");
  upload.socket.write("}");
  await expect.poll(() => statusOf(upload)).toBe(200);
});
