import { expect, test } from "vitest";
import { iso, MINUTE } from "#core/time";
import { serve } from "#local/serve";
import { apiAt, pathOf, TOKENS } from "#test/api";
import { answersOf, loadInto, newPath, onTable, saved, textOf } from "#test/archives";
import { cliAt, folderWith, run } from "#test/cli";
import { testClock } from "#test/clock";
import { ADMIN, CEO, CFO, configOf, manyRoles, memoryLog, OUTSIDER, rolesOf } from "#test/factories";
import { EVE, nestedCompany, TEMPS } from "#test/groups";
import { freePort } from "#test/ports";
import { startRig } from "#test/rig";
import * as servers from "#test/servers";
import { loadFixture } from "#test/table";

const TEAM = "team#1%@group.calendar.google.com";
const CONFIG = {
  google: { admin: ADMIN },
  calendars: [CEO, CFO],
  attribution: {},
  people: {},
  undo: { enabled: true },
};

/** `serve`, with a history that has every kind of source item. */
async function laptop() {
  const google = await servers.google();
  const port = await freePort();
  const data = folderWith();
  nestedCompany(google);
  google.workspace.addUser("bo@example.com", { aliases: ["bob@example.com"] });
  google.workspace.addCalendar(TEAM, { [`user:${CFO}`]: "owner", "user:bob@example.com": "reader" });
  const config = configOf({
    ...CONFIG,
    attribution: { every: "1s" },
    schedule: { tick: "1s", summary: "2s" },
  });
  const env = { ...TOKENS, ...google.env, ACLWATCH_PUBLIC_URL: `http://127.0.0.1:${port}` };
  const serving = servers.closing(await serve({ port, data, config, env, log: memoryLog() }));
  const api = apiAt(serving.url);
  const post = async (path, body) => (await api.request("POST", path, { body })).body;
  const until = (path, expected, query) => expect.poll(() => api.list(path, query)).toMatchObject(expected);

  await api.watch(TEAM);
  await until("/v1/groups", [{ version: 1 }, { version: 1 }]);
  await until("/v1/calendars", Array(3).fill({ state: "watching" }));
  const times = [iso(Date.now())];
  google.share(CEO, { [OUTSIDER]: "reader", default: "reader" }, CFO);
  await until("/v1/changes", Array(2).fill({ actor: { email: CFO } }));
  google.workspace.setMembers(TEMPS, { [`user:${EVE}`]: "MEMBER" }, CEO);
  await until("/v1/findings", Array(4).fill({}));
  times.push(iso(Date.now()));
  await post("/v1/acceptances", { calendarId: CEO, ruleId: OUTSIDER, reason: "Partner" });
  await post(`${pathOf(CEO)}/revoke`, { principal: "public", apply: true });
  await api.unwatch(TEAM);
  times.push(iso(Date.now()));
  const { token } = await post("/v1/tokens", { name: "ci", role: "reader" });
  const questions = { times, actor: CFO, principals: [EVE, "*@rival.example", "public", "bo@example.com"] };
  return { google, serving, api, data, token, questions };
}

/** A service on an empty table, which reads the same Google. */
async function deployment(google, config = CONFIG, engine = undefined) {
  const rig = await startRig({ clock: testClock(Date.now()), settle: false, config, engine });
  rig.deploy({}, google.env);
  return rig;
}

test("a history saved under serve while it changes loads whole, gives the same answers, and goes on", async () => {
  const { google, serving, api, token, questions } = await laptop();
  let isSaving = true;
  const changing = (async () => {
    for (let round = 0; isSaving; round++) {
      const role = round % 2 ? "reader" : "writer";
      google.share(CFO, { "user:pat@example.com": role });
      // Waiting for each change keeps a slow machine from piling them up.
      await expect.poll(async () => rolesOf((await api.acl(CFO)).rules)["user:pat@example.com"]).toBe(role);
    }
  })();
  const early = await saved(serving.url).finally(() => {
    isSaving = false;
  });
  await changing;
  google.share(CFO, { "user:pat@example.com": null });
  const checkpointed = async () => {
    const [{ digest }] = await api.list("/v1/checkpoints");
    const stored = await api.list(`/v1/checkpoints/${digest}/heads`);
    const heads = await api.list("/v1/checkpoint");
    return (
      (await api.acl(CFO)).rules.length === 2 &&
      heads.every(({ hash }) => stored.some((head) => head.hash === hash))
    );
  };
  await expect.poll(checkpointed).toBe(true);
  // The audit log's entries are all matched, so that the answers no longer change.
  const entries = async () =>
    (await api.list("/v1/archive")).flatMap(({ type, data }) => (type === "entry" ? data : []));
  const isMatched = (all) =>
    all.some(({ grantee, level }) => grantee === "pat@example.com" && level === "none") &&
    all.every(({ matchAt }) => !matchAt);
  await expect.poll(() => entries().then(isMatched), { interval: 500 }).toBe(true);
  const late = await saved(serving.url);
  const expected = await answersOf(api, questions);
  const types = new Set(textOf(late).match(/(?<=^{"type":")[\w-]+/gm));
  expect([...types].sort().join(" ")).toBe(
    "acceptance account aclwatch-archive action activity actor calendar checkpoint end entry gap heads judgement version",
  );
  const [channel] = google.channels.live(CEO);
  for (const secret of [
    token.slice(-48),
    TOKENS.ACLWATCH_ADMIN_TOKEN,
    channel.id,
    channel.token,
    "PRIVATE KEY",
  ])
    expect(textOf(late)).not.toContain(secret);
  // However it is paged, the API gives the same items.
  const paged = async (limit) =>
    (await api.list("/v1/archive", { limit })).filter(({ type }) => type !== "entry");
  expect(await paged(1)).toEqual(await paged(1000));
  await serving.close();

  // The later archive goes on top of the earlier one, which is the start of the same history.
  const rig = await deployment(google, CONFIG, "aws");
  expect(await onTable(rig, "archive", "load", early)).toMatchObject({ code: 0 });
  expect((await rig.api.get("/v1/findings")).blind).toBe(true);
  await loadInto(rig, late);
  await rig.tick();
  expect(await answersOf(rig.api, questions)).toEqual(expected);
  expect([rig.siem.events(), await rig.api.list("/v1/tokens"), google.calls("acl.delete").length]).toEqual([
    [],
    [],
    1,
  ]);

  google.share(CEO, { [OUTSIDER]: "writer" });
  await expect
    .poll(() => rig.drain().then(rig.siem.events))
    .toMatchObject([{ data: { calendarId: CEO, version: 4 } }]);
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  const verdicts = await Promise.all([
    cliAt(rig.url)("verify", "--digest", digest, "--rows"),
    run(["verify", "--archive", late, "--digest", digest]),
  ]);
  expect(verdicts).toMatchObject(
    Array(2).fill({ code: 0, stderr: expect.stringContaining("true to the checkpoint") }),
  );
});

test("the table of format 1 makes the same trip, by way of a data folder, and its pending alert stays behind", async () => {
  const old = await startRig({ engine: "aws", settle: false });
  const fresh = await startRig({ engine: "aws", settle: false });
  await loadFixture(old, "format-1");
  const first = newPath();
  const second = newPath();
  const data = folderWith();
  expect((await onTable(old, "archive", "save", first)).stderr).toContain("Saved 7 versions of 3 calendars");
  expect(await run(["archive", "load", first, "--data", data])).toMatchObject({ code: 0 });
  expect(await run(["archive", "save", second, "--data", data])).toMatchObject({ code: 0 });
  expect(await onTable(fresh, "archive", "load", second)).toMatchObject({ code: 0 });

  // An archive holds no channel, and a calendar's state would show that.
  for await (const calendar of old.store.calendars.list())
    await old.store.calendars.update(calendar, (current) => ({ ...current, channel: undefined }));
  // No tick runs here, so neither table is to wait for one.
  await fresh.store.progress.save("sweep", { settings: "", configured: 0, done: true });
  const versions = await old.api.versions(CEO);
  const questions = {
    times: versions.map(({ observedAt }) => observedAt),
    actor: CFO,
    principals: ["*@rival.example", "public"],
  };
  const answers = [];
  for (const rig of [old, fresh]) {
    rig.advance(Date.parse(versions[0].observedAt) - rig.now() + MINUTE);
    // Only the rebuild, as this Google is not the one that the fixture saw.
    await rig.rebuild();
    answers.push(await answersOf(rig.api, questions));
  }
  expect(answers[1]).toEqual(answers[0]);
  expect(await fresh.api.list("/v1/alerts")).toEqual([]);
  const verified = await run([
    "verify",
    "--archive",
    second,
    "--checkpoint",
    "test/fixtures/format-1.checkpoint.jsonl",
  ]);
  expect(verified.code).toBe(0);
});

test("a version in several parts keeps its hash", async () => {
  const prepare = (google) => google.share(CEO, manyRoles(4000, { randomLength: 200 }));
  const source = await startRig({ prepare, settle: false });
  const target = await startRig({ settle: false });
  source.faults.push({ action: "writeBatch", fail: "before", times: 999 });
  await source.tick();
  await loadInto(target, await saved(source.url));
  expect(await target.store.versions.head(CEO)).toEqual(await source.store.versions.head(CEO));
  expect((await target.store.versions.head(CEO)).rules).toHaveLength(4001);
});
