// The data folders of earlier releases. Those before 8e41c57 kept their table in LevelDB.

import { existsSync, mkdirSync, readdirSync, rmSync, statSync, watch, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { Level } from "level";
import { expect, onTestFinished, test } from "vitest";
import { systemClock } from "#core/clock";
import { InputError } from "#core/errors";
import { createApi } from "#functions/api";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { listen } from "#local/listen";
import { apiAt, TOKENS } from "#test/api";
import { newPath } from "#test/archives";
import { folderWith, run, start } from "#test/cli";
import { CEO, CFO, configOf, memoryLog, OUTSIDER } from "#test/factories";
import { contentsOf, opened, RELEASES, releasedFolder, zeroSector } from "#test/folders";
import { closing, receiver } from "#test/servers";
import { serve, setUp } from "#test/serving";
import { scan } from "#test/table";

const fileOf = (data, pattern) =>
  readdirSync(join(data, "table"))
    .filter((name) => pattern.test(name))
    .map((name) => join(data, "table", name))
    .sort((a, b) => statSync(b).size - statSync(a).size)[0];

async function itemsIn(data) {
  await using folder = await opened(data);
  return await scan(folder);
}

/** A sentence that the timeline now words as its alert does. */
const reworded = (answer) =>
  JSON.parse(
    JSON.stringify(answer)
      .replace(/has been not watched (since \S+Z\.)/g, "has not been watched $1")
      .replace(
        "cfo@example.com: finding opened, as the account is no longer active:",
        "An account is no longer active: on cfo@example.com,",
      ),
  );

test.each(RELEASES)("the folder of %s gives the same answers", async (release) => {
  const { answers, at, config, data, token } = releasedFolder(release);
  await using folder = await opened(data);
  const alerts = [(await receiver()).destination];
  const self = { ACLWATCH_SERVICE_ACCOUNT: "aclwatch@simulated-project.iam.gserviceaccount.com" };
  // The releases had `people` off unless the config asked for it.
  const settings = { ...TOKENS, ...self, ...configOf({ people: false, ...config, alerts }).settings };
  const handler = createApi({
    ...systemClock,
    settings,
    table: folder.table,
    log: memoryLog(),
    now: () => Date.parse(at),
  });
  const { url } = closing(await listen(createServer(gateway((event) => handler(event, contextFor("api"))))));
  const api = apiAt(url, token);
  // A later release may add fields to an answer. The token's own use is news too.
  const { "/v1/tokens": _, ...lasting } = answers;
  for (const [path, { now: _now, blind, warnings = [], ...answer }] of Object.entries(lasting)) {
    const { body } = await api.request("GET", path);
    // The changes now include the shares from before a calendar's first listing.
    if (path.startsWith("/v1/changes")) body.items = body.items.filter(({ version }) => version > 0);
    expect(body, path).toMatchObject(reworded(answer));
    // A change that was seen just after the time asked for now counts as an unknown too.
    if (blind !== undefined)
      expect(
        body.unknowns.some(({ kind }) => kind !== "time_in_doubt"),
        path,
      ).toBe(blind);
    // A list of all versions begins with the first, so the time before that is no longer an unknown of it.
    const owed = warnings.filter(
      (text) => !(path.endsWith("/versions") && / was not watched until /.test(text)),
    );
    // A remedy may now follow each, and other unknowns may have joined them.
    for (const text of reworded(owed))
      expect(body.warnings, path).toContainEqual(expect.stringContaining(text));
  }
});

test.each([
  ["edc82e6", 11],
  ["7d5e0b3", 13],
])("the folder of %s is moved to SQLite, and its old files stay as they are", async (release, versions) => {
  const { data } = releasedFolder(release);
  const before = contentsOf(data);
  const lines = [];
  await using _ = await opened(data, lines);
  expect(lines).toEqual([
    expect.stringContaining("Moving the history"),
    `Moved and verified ${versions} versions.`,
  ]);
  expect(contentsOf(data)).toMatchObject(before);
  expect(existsSync(join(data, "draft"))).toBe(false);
});

test.each(RELEASES)(
  "serve goes on from the folder of %s, and sends the alert that it owed",
  async (release) => {
    const { answers, config, data, rules } = releasedFolder(release);
    const { google, siem, cwd } = await setUp({}, { calendars: config.calendars });
    for (const [id, roles] of Object.entries(rules)) {
      if (!google.workspace.calendars.has(id)) google.workspace.addCalendar(id);
      google.workspace.calendars.get(id).rules = new Map(Object.entries(roles));
    }
    google.share(CFO, { [OUTSIDER]: "writer" });
    const { api, token, url } = await serve(cwd, google.env, { args: ["--data", data] });

    const owed = answers["/v1/alerts"].items.filter(({ state }) => state === "pending").map(({ id }) => id);
    expect(owed).toHaveLength(1);
    await expect.poll(siem.ids).toEqual(expect.arrayContaining(owed));
    await expect.poll(async () => (await api.versions(CFO)).length).toBe(4);
    expect(await api.versions(CEO)).toHaveLength(5);
    expect(await run(["verify"], { env: { ACLWATCH_URL: url, ACLWATCH_TOKEN: token } })).toMatchObject({
      code: 0,
    });
  },
);

test.each([
  ["without CURRENT", (data) => rmSync(fileOf(data, /CURRENT/)), "its file CURRENT is missing"],
  [
    "without its log",
    (data) => rmSync(fileOf(data, /\.log$/)),
    "its *.log file, with the latest writes, is missing",
  ],
  ["without its manifest", (data) => rmSync(fileOf(data, /MANIFEST/)), "MANIFEST"],
  ["without a table file", (data) => rmSync(fileOf(data, /\.ldb$/)), "missing files"],
  ["with a zeroed sector in its log", (data) => zeroSector(fileOf(data, /\.log$/), 40_960), "cannot be read"],
  [
    "with a zeroed sector in a table file",
    (data) => zeroSector(fileOf(data, /\.ldb$/), 20_480),
    "is damaged",
  ],
])("an old folder %s is refused, at every start, and left as it is", async (_, damage, cause) => {
  const { data } = releasedFolder("7d5e0b3");
  damage(data);
  const before = contentsOf(data);
  for (let starts = 0; starts < 2; starts++) {
    const error = await opened(data).catch((error) => error);
    expect([error instanceof InputError, error.message]).toEqual([true, expect.stringContaining(cause)]);
  }
  expect(contentsOf(data)).toEqual(before);
});

test("a broken chain is named and not moved, and the refusal's commands keep what is left", async () => {
  const { data } = releasedFolder("7d5e0b3");
  {
    await using level = new Level(join(data, "table"));
    for await (const [key, value] of level.iterator({ gt: "item-", lt: "item." }))
      if (value.includes(`"VERSION#${CEO}"`) && value.includes('"0000000002"')) await level.del(key);
  }
  await expect(opened(data)).rejects.toThrow(`${CEO}, version 2: It is missing.`);
  const path = newPath();
  const fresh = folderWith();
  expect(await run(["archive", "save", path, "--data", data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Saved 12 versions"),
  });
  expect(existsSync(join(data, "aclwatch.db"))).toBe(false);
  expect(await run(["archive", "load", path, "--data", fresh, "--allow-damaged"])).toMatchObject({ code: 0 });
});

test("a folder that an earlier release is still using is refused", async () => {
  const { data } = releasedFolder("7d5e0b3");
  await using level = new Level(join(data, "table"));
  await level.open();
  expect(await run(["archive", "save", newPath(), "--data", data])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Another aclwatch is using"),
  });
});

test("a migration that is killed at any step is done again, or goes on, and ends the same", async () => {
  const expected = await itemsIn(releasedFolder("7d5e0b3").data);
  const { google, cwd } = await setUp();
  const { data } = releasedFolder("7d5e0b3");
  const server = start(["serve", "--port", "0", "--data", data], { cwd, env: google.env });
  const watcher = watch(data, (_, name) => name === "draft" && server.child.kill("SIGKILL"));
  onTestFinished(() => watcher.close());
  await server.ended;
  expect([existsSync(join(data, "draft")), await itemsIn(data)]).toEqual([true, expected]);

  // With the draft half written.
  const midway = releasedFolder("7d5e0b3").data;
  mkdirSync(join(midway, "draft/table"), { recursive: true });
  for (const name of ["aclwatch.db", "aclwatch.db-wal", "table/CURRENT"])
    writeFileSync(join(midway, "draft", name), "x");
  expect(await itemsIn(midway)).toEqual(expected);

  // With the database in place, and its count not yet written.
  const late = releasedFolder("7d5e0b3").data;
  mkdirSync(join(late, "commit-count.new"));
  await expect(opened(late)).rejects.toThrow("EISDIR");
  rmSync(join(late, "commit-count.new"), { recursive: true });
  expect([existsSync(join(late, "aclwatch.db")), await itemsIn(late)]).toEqual([true, expected]);
});

test("once it has been moved, a lost database is not made again from the old files", async () => {
  const { data } = releasedFolder("7d5e0b3");
  await itemsIn(data);
  rmSync(join(data, "aclwatch.db"));
  await expect(opened(data)).rejects.toThrow("aclwatch.db is missing");
});
