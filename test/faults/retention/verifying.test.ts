import { join } from "node:path";
import { expect, test } from "vitest";
import { nextVersion } from "#core/history/version";
import { DAY, iso, MINUTE } from "#core/time";
import { answersOf, loadInto, saved, textOf } from "#test/archives";
import { cliOf, folderWith, run } from "#test/cli";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { EVE } from "#test/groups";
import { FORMER, startWithPast } from "#test/retention";
import { startRig } from "#test/rig";
import { deleteItems, scan } from "#test/table";

const digestOf = async ({ api }) => (await api.list("/v1/checkpoints"))[0].digest;

test("chains verify from the cut, and a digest vouches for it only if the settings then allowed it", async () => {
  const rig = await startWithPast();
  const cli = cliOf(rig);
  const earlier = await digestOf(rig);
  await rig.retain();
  const digest = await digestOf(rig);
  expect(await cli("verify", "--rows", "--digest", digest)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/intact.*no longer kept/s),
  });
  const refused = await cli("verify", "--digest", earlier, "--format", "json");
  expect([refused.code, JSON.parse(refused.stdout)]).toMatchObject([1, [{ problem: "cut" }]]);
  const file = join(folderWith({ "now.json": (await cli("checkpoint")).stdout }), "now.json");
  expect(await cli("verify", "--checkpoint", file)).toMatchObject({ code: 0 });
  const report = await rig.api.list("/v1/report", { since: iso(rig.now() - DAY), until: iso(rig.now()) });
  expect(report.flatMap(({ breaches = [] }) => breaches)).toEqual([]);

  // The version in force at the cut is no part of what may go.
  const [{ sk }] = (await scan(rig)).filter(({ pk }) => pk === `VERSION#${CEO}`);
  await deleteItems(rig, new RegExp(`^VERSION#${CEO} ${sk}`));
  expect(await cli("verify")).toMatchObject({ code: 1, stdout: expect.stringContaining("removed") });
});

test("a forged cut fails against a checkpoint, also against the next day's, and after a period that was withdrawn", async () => {
  const rig = await startWithPast();
  const cli = cliOf(rig);
  const file = join(folderWith({ "old.json": (await cli("checkpoint")).stdout }), "old.json");
  for (const retention of [{ history: "1d" }, undefined]) {
    rig.deploy({ retention });
    await rig.days(1);
  }
  await rig.store.retention.amend("periods", (current) => ({
    ...current,
    cuts: { history: rig.now() - 5 * DAY },
  }));
  await deleteItems(rig, new RegExp(`^VERSION#${CEO} 0+[12]$`));
  await rig.days(1);
  for (const against of [
    ["--digest", await digestOf(rig)],
    ["--checkpoint", file],
  ])
    expect(await cli("verify", ...against)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("did not allow"),
    });
});

test.each([undefined, { history: "10d" }])(
  "with retention %j, a backdated version cannot stand in for a whole chain",
  async (retention) => {
    const rig = await startWithPast();
    await rig.retain(retention ?? {});
    const digest = await digestOf(rig);
    const head = await rig.store.versions.head(CEO);
    await deleteItems(rig, new RegExp(`^VERSION#${CEO}`));
    const listing = { rules: [], startedAt: 0, endedAt: 0 };
    const before = { ...head, observedAt: iso(-1) };
    await rig.store.versions.commit(
      nextVersion(before, { calendarId: CEO, listing, changes: [], trigger: "push", headSeenAt: 0 }),
    );
    expect(await cliOf(rig)("verify", CEO, "--digest", digest)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(CEO),
    });
  },
);

test("an archive's cut does not hide the history that a table has", async () => {
  const rig = await startWithPast();
  await rig.retain();
  const other = await startRig({ config: { calendars: [ADMIN] } });
  other.advance(rig.now() - other.now());
  await expect(loadInto(other, await saved(rig.url))).rejects.toThrow("which the archive no longer keeps");
  expect((await other.api.get("/v1/retention")).keptSince).toBe(null);
});

test("a row from before the cut that is removed or made up is found", async () => {
  const rig = await startWithPast();
  await rig.retain();
  const row = (await scan(rig)).find(({ pk, sk }) => pk === `ACCESS#${OUTSIDER}` && sk.startsWith(CEO));
  await rig.table.put({ ...row, pk: `ACCESS#user:${FORMER}` });
  await deleteItems(rig, new RegExp(`^MEMBER#user:${EVE}`));
  expect((await rig.api.list("/v1/row-problems")).map(({ detail }) => detail)).toEqual([
    expect.stringContaining(`${EVE} is missing or altered`),
    expect.stringContaining(`No version accounts for the search row with pk "ACCESS#user:${FORMER}"`),
  ]);
});

test("an archive carries the cut, and an older one still opens, or says why it cannot be loaded", async () => {
  const rig = await startWithPast();
  const older = await saved(rig.url);
  await rig.changeAndAttribute(CEO, { default: "reader" }, CEO);
  await rig.changeAndAttribute(CEO, { default: null }, CEO);
  await rig.changeAndAttribute(CEO, { "user:tim@example.com": "reader" }, CEO);
  await rig.retain({ history: "3d" });
  await rig.changeAndAttribute(CFO, { [OUTSIDER]: "writer" }, CEO);
  const path = await saved(rig.url);
  expect([textOf(older).includes(FORMER), textOf(path).includes(FORMER)]).toEqual([true, false]);
  expect(await run(["verify", "--archive", older])).toMatchObject({ code: 0 });
  expect(await run(["verify", "--archive", path, "--digest", await digestOf(rig)])).toMatchObject({
    code: 0,
  });
  await expect(loadInto(rig, older)).rejects.toThrow("retention has removed");

  const other = await startRig({
    config: {
      calendars: [CEO, CFO],
      attribution: {},
      people: {},
      undo: { enabled: true },
      retention: { history: "3d" },
    },
    settle: false,
  });
  other.advance(rig.now() - other.now());
  await other.tick();
  await loadInto(other, path, { replaceBaselines: true });
  await other.rebuild();
  const asked = { times: [rig.old, iso(rig.now() - DAY)], principals: [OUTSIDER, EVE], actor: CEO };
  const itemsOf = async ({ api }) =>
    Object.entries(await answersOf(api, asked)).flatMap(([url, { detail, items, rules }]) =>
      /^\/v1\/(activity|calendars|groups|overview|checkpoints)\?/.test(url)
        ? []
        : [[url, detail ?? items ?? rules]],
    );
  expect(await itemsOf(other)).toEqual(await itemsOf(rig));
  expect(await cliOf(other)("verify", "--rows")).toMatchObject({ code: 0 });
});

test("a damaged version is left alone, and people are told that removal fails", async () => {
  const rig = await startWithPast();
  const version = await rig.table.get({ pk: `VERSION#${CEO}`, sk: "0000000003" });
  await rig.table.put({ ...version, hash: "0".repeat(64) });
  await rig.retain();
  await rig.pass(MINUTE);
  expect(rig.siem.events().at(-1)).toMatchObject({ type: "service.degraded", data: { part: "retention" } });
  expect(await cliOf(rig)("verify")).toMatchObject({ code: 1, stdout: expect.stringContaining("altered") });
  expect((await rig.api.get("/v1/findings")).blind).toBe(false);
});
