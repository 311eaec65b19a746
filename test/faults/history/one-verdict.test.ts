// The report, `verify` and an archive's check, on the same history and against the same checkpoint.
import { expect, test } from "vitest";
import { sha256 } from "#core/digest";
import { serialize } from "#core/history/version";
import { DAY, iso, MINUTE } from "#core/time";
import { forged, loadInto, newPath, saved } from "#test/archives";
import { cliOf, run } from "#test/cli";
import { ADMIN, CEO, CFO, rule, versionAfter } from "#test/factories";
import { TEMPS } from "#test/groups";
import { startWithCopyOfPast, startWithPast } from "#test/retention";
import { startRig } from "#test/rig";
import { deleteItems, scan } from "#test/table";

/** The problems that each of the three finds. The report's period ends now, unless `until` is given. */
async function problemsOf(rig, until = iso(rig.now())) {
  const cli = cliOf(rig);
  const rows = await rig.api.list("/v1/report", { since: until, until });
  // With a limit of 1, each step of the check begins a page.
  expect(await rig.api.list("/v1/report", { since: until, until, limit: 1 })).toEqual(rows);
  const { digest } = rows.find(({ type }) => type === "checkpoint");
  const path = newPath();
  await cli("archive", "save", path);
  const against = ["--digest", digest, "--format", "json"];
  const [page, served, archived] = await Promise.all([
    cli("report", "--since", until, "--until", until),
    cli("verify", ...against),
    run(["verify", "--archive", path, ...against]),
  ]);
  const report = rows.flatMap(({ breaches = [] }) => breaches);
  const code = report.length > 0 ? 1 : 0;
  expect([page.code, served.code, archived.code]).toEqual([code, code, code]);
  expect(page.stdout.includes("Intact")).toBe(code === 0);
  return {
    report,
    verify: JSON.parse(served.stdout),
    archive: JSON.parse(archived.stdout),
    page: page.stdout,
  };
}

const brief = ({ calendarId, problem }) => `${calendarId.replace(/^activity:.*/, "activity")} ${problem}`;

async function agreedProblems(rig, until) {
  const { archive, report, verify } = await problemsOf(rig, until);
  expect(verify).toEqual(report);
  expect(archive).toEqual(report);
  return report.map(brief);
}

async function rewrite({ store }, id, number, change) {
  const version = await store.versions.get(id, number);
  const text = serialize({ ...version, ...change });
  await store.versions.restore([{ ...version, text, hash: sha256(text) }]);
}

async function forgeCut(rig, cut = rig.now() - 5 * DAY) {
  const retention = {
    id: "periods",
    cuts: { history: cut },
    periods: {},
    seenAt: 0,
    trusted: 0,
    revision: 1,
  };
  await rig.store.retention.putMany([retention]);
}

async function removeUnderForgedCut(rig) {
  await forgeCut(rig);
  await deleteItems(rig, /^VERSION#ceo.* 0+[12]$/);
}

async function pass(rig, ...times) {
  for (const time of times) {
    rig.advance(time);
    await rig.tick();
  }
}

const oldestEntry = async ({ store }) => (await Array.fromAsync(store.activity.list())).at(-1);

test.each([
  ["nothing", async () => {}, []],
  ["a removed version", (rig) => deleteItems(rig, /^VERSION#ceo.* 0+2$/), [`${CEO} removed`]],
  ["an edited version", (rig) => rewrite(rig, CEO, 2, { rules: [] }), [`${CEO} altered`]],
  ["a version in another's place", (rig) => rewrite(rig, CEO, 2, { version: 3 }), [`${CEO} reordered`]],
  [
    "a group's rewritten head",
    (rig) => rewrite(rig, `group:${TEMPS}`, 4, { rules: [] }),
    [`group:${TEMPS} rewritten`],
  ],
  ["a removed judgement", (rig) => deleteItems(rig, /^JUDGEMENT#ceo.* 0+2$/), [`judgements:${CEO} removed`]],
  [
    "a judgement that its calendar's record does not count",
    (rig) => rig.table.put({ pk: `JUDGEMENT#group:${TEMPS}`, sk: "0000000001" }),
    [`judgements:group:${TEMPS} altered`],
  ],
  [
    "a calendar removed with its record",
    (rig) => deleteItems(rig, /^(CALENDAR|VERSION|JUDGEMENT)#ceo/),
    [`judgements:${CEO} removed`, `${CEO} removed`],
  ],
  [
    "a removed activity entry",
    async (rig) => rig.store.activity.remove(await oldestEntry(rig)),
    ["activity removed"],
  ],
  ["a removed activity", (rig) => deleteItems(rig, /^ACTIVITY#/), ["activity removed"]],
  [
    "an edited activity entry",
    async (rig) => rig.store.activity.putMany([{ ...(await oldestEntry(rig)), by: CFO }]),
    ["activity rewritten"],
  ],
  [
    "a made-up activity entry",
    async (rig) =>
      rig.store.activity.putMany([{ ...(await oldestEntry(rig)), id: "new", at: rig.now() - 20 * DAY }]),
    ["activity rewritten"],
  ],
  [
    "an activity entry that is listed under another day than its own",
    async (rig) => {
      const item = (await scan(rig)).find(({ pk }) => pk.startsWith("ACTIVITY#"));
      await rig.table.put({
        ...item,
        pk: "ACTIVITY#new",
        id: "new",
        at: item.at - 2 * DAY,
        listSort: iso(rig.now()),
      });
    },
    ["activity rewritten", "activity removed", "activity rewritten"],
  ],
  ["versions removed under a forged cut", removeUnderForgedCut, ["retention cut"]],
  [
    "activity removed under a forged cut",
    (rig) => forgeCut(rig).then(() => deleteItems(rig, /^ACTIVITY#/)),
    ["retention cut"],
  ],
])("all three find the same after %s", async (_, tamper, problems) => {
  const rig = await startWithCopyOfPast();
  await tamper(rig);
  expect(await agreedProblems(rig)).toEqual(problems);
});

test("a calendar that only a later checkpoint knows is missed by none", async () => {
  const rig = await startWithPast();
  await rig.api.watch(ADMIN);
  await rig.days(2);
  await deleteItems(rig, /^(CALENDAR|VERSION|JUDGEMENT)#admin/);
  expect(await agreedProblems(rig, rig.old)).toEqual([`${ADMIN} removed`]);
  expect(await cliOf(rig)("verify")).toMatchObject({ code: 1, stdout: expect.stringContaining(ADMIN) });
});

test("all three fail on a calendar whose record alone is gone, of which an archive then has nothing", async () => {
  const rig = await startWithCopyOfPast();
  await deleteItems(rig, /^CALENDAR#ceo/);
  const { archive, report, verify } = await problemsOf(rig);
  expect(report).toMatchObject([{ calendarId: CEO, detail: "It is gone from the list of calendars." }]);
  expect(verify).toEqual(report);
  expect(archive.map(brief)).toContain(`${CEO} removed`);
});

test("all three fail on an altered checkpoint, which does not stop a check without it", async () => {
  const rig = await startWithCopyOfPast();
  const cli = cliOf(rig);
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  await rig.store.checkpoints.savePart(digest, 0, []);
  const path = newPath();
  await cli("archive", "save", path);
  const altered = expect.stringContaining("has been altered");
  expect(await cli("report", "--since", iso(rig.now()))).toMatchObject({ code: 1, stdout: altered });
  for (const source of [[], ["--archive", path]]) {
    expect(await cli("verify", "--digest", digest, ...source)).toMatchObject({ code: 1, stderr: altered });
    expect(await cli("verify", ...source)).toMatchObject({ code: 0 });
  }
  await expect(rig.api.list(`/v1/checkpoints/${digest}/heads`)).rejects.toThrow("has been altered");
});

test.each(["activity", "judgement", "heads"])(
  "a line of %s cannot escape the check in another place of an archive",
  async (type) => {
    const rig = await startWithCopyOfPast();
    const path = forged(await saved(rig.url), (lines) => {
      const extra = lines.find((line) => line.startsWith(`{"type":"${type}"`));
      return lines.toSpliced(lines.findIndex((line) => line.startsWith('{"type":"version"')) + 1, 0, extra);
    });
    expect(await run(["verify", "--archive", path])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("out of its place"),
    });
  },
);

test("a checkpoint that is altered between two pages fails the report", async () => {
  const rig = await startWithCopyOfPast();
  const pages = await rig.api.pages("/v1/report", { since: iso(rig.now()), limit: 1 });
  const { items, nextCursor } = pages.find(({ items }) => items[0]?.type === "checkpoint");
  await rig.store.checkpoints.savePart(items[0].digest, 0, []);
  await expect(rig.api.get("/v1/report", { since: "1h", cursor: nextCursor })).rejects.toThrow("altered");
});

test("where a page ends in a long chain makes no difference", async () => {
  const rig = await startRig();
  await pass(rig, DAY, DAY);
  let head = await rig.store.versions.head(CEO);
  const old = Date.parse(head.observedAt);
  while (head.version < 60) {
    head = versionAfter(head, [rule(`user:${head.version}@example.com`)], old);
    await rig.store.versions.commit(head);
  }
  // The report reads 50 versions at a time. What precedes a hole must be older than the cut, and version 50 is not.
  await rewrite(rig, CEO, 50, { observedAt: iso(rig.now()) });
  await deleteItems(rig, /^VERSION#ceo.* 0+51$/);
  await forgeCut(rig, old + DAY);
  expect(await agreedProblems(rig)).toEqual([`${CEO} removed`]);
});

test("what retention has removed is no problem, also in a period that ended before retention was set", async () => {
  const rig = await startWithPast();
  const until = iso(rig.now());
  await rig.days(1);
  await rig.retain();
  expect(await agreedProblems(rig)).toEqual([]);
  expect(await agreedProblems(rig, until)).toEqual([]);
  const { page } = await problemsOf(rig, until);
  expect(page).toContain("The chains are checked from that cut on");
  expect(page).toContain("held against the newest checkpoint instead");
});

test.each([
  ["is deleted", (rig) => deleteItems(rig, /^PROGRESS summary$/)],
  ["loses its digest", (rig) => rig.store.progress.save("summary", { since: rig.now() })],
  ["goes with every checkpoint", (rig) => deleteItems(rig, /^(PROGRESS summary$|CHECKPOINT#|HEADS#)/)],
])("a forged cut gets into no later checkpoint if the summary's progress %s", async (_, forget) => {
  const rig = await startWithPast();
  await removeUnderForgedCut(rig);
  await forget(rig);
  await rig.days(3);
  expect(await agreedProblems(rig)).toEqual(["retention cut"]);
});

test("nor does a rewritten head, if the progress is deleted", async () => {
  const rig = await startWithPast();
  await rewrite(rig, `group:${TEMPS}`, 4, { trigger: "undo" });
  await deleteItems(rig, /^PROGRESS summary$/);
  await rig.days(3);
  expect(await agreedProblems(rig)).toEqual([`group:${TEMPS} rewritten`]);
});

test.each([0, 2])(
  "a cut that is %i days old is vouched for when its archive is loaded where everything is kept",
  async (days) => {
    const rig = await startWithPast();
    await rig.retain();
    await rig.days(days);
    const other = await startRig({ config: { calendars: [CEO, CFO] }, settle: false });
    other.advance(rig.now() - other.now());
    // Its own checkpoint is newer than the archive's, and knows no cut.
    await pass(other, MINUTE, DAY, MINUTE);
    await loadInto(other, await saved(rig.url), { replaceBaselines: true });
    await pass(other, MINUTE, DAY, MINUTE);
    expect(await agreedProblems(other)).toEqual([]);
  },
);

test("with no digest, a history that was deleted and has begun anew is held against the newest stored checkpoint", async () => {
  const rig = await startRig();
  await rig.change(CEO, { default: "reader" });
  await pass(rig, DAY, MINUTE);
  await deleteItems(rig, /^(CALENDAR|VERSION|JUDGEMENT)#ceo/);
  rig.deploy({}, { ACLWATCH_BOOT_ID: "restarted" });
  await pass(rig, MINUTE);
  const { code, stdout } = await cliOf(rig)("verify", "--format", "json");
  expect([(await rig.api.versions(CEO)).length, code, JSON.parse(stdout).map(brief)]).toEqual([
    1,
    1,
    [`${CEO} removed`],
  ]);
});
