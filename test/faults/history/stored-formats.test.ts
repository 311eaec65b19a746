// Each released format has a dump in test/fixtures. A dump is never edited: what reads it must keep reading it.
import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/transitions/identity";
import { DAY, MINUTE } from "#core/time";
import { loadInto } from "#test/archives";
import { cliAt, run } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { releasedFolder } from "#test/folders";
import { startRig } from "#test/rig";
import { loadFixture } from "#test/table";

const TEAM = "c_team@group.calendar.google.com";

test("a table of format 1 opens, answers, verifies, and goes on", async () => {
  const rig = await startRig({ settle: false });
  const { api } = rig;
  await loadFixture(rig, "format-1");
  const versions = await api.versions(CEO);
  rig.advance(Date.parse(versions[0].observedAt) - rig.now() + 1000);

  expect(await api.list("/v1/calendars")).toMatchObject([
    { id: TEAM, state: "watching", name: "Team", dataOwner: CFO },
    { id: CEO, state: "watching", version: 5 },
    { id: CFO, state: "stopped" },
  ]);
  expect(versions.map(({ trigger }) => trigger)).toEqual([
    "recheck",
    "undo",
    "recheck",
    "recheck",
    "baseline",
  ]);
  expect(versions[3].changes).toMatchObject([{ ruleId: OUTSIDER, severity: "high", actor: { email: CFO } }]);
  const at = versions[2].observedAt;
  expect((await api.acl(CEO, { at })).rules.map(({ id }) => id)).toEqual([
    "default",
    `user:${CEO}`,
    OUTSIDER,
  ]);
  expect(await api.list("/v1/access", { principal: OUTSIDER, at, via: "user" })).toMatchObject([
    { calendarId: TEAM },
    { calendarId: CEO, role: "reader" },
  ]);
  expect((await api.list("/v1/changes")).map(({ after }) => after)).toEqual([
    "writer",
    null,
    "reader",
    "reader",
  ]);
  expect((await api.get("/v1/changes")).warnings.join()).toMatch(/was unreadable.*has not been watched/);
  expect(await api.list("/v1/changes", { unobserved: true })).toHaveLength(2);
  expect((await api.list("/v1/findings")).map(({ severity }) => severity)).toEqual(["critical", "low"]);
  expect(await api.list("/v1/actions")).toMatchObject([{ kind: "revert", steps: [{ status: "done" }] }]);
  expect((await api.get("/v1/overview")).domains).toEqual([{ domain: "rival.example", rules: 2 }]);
  expect(await api.list("/v1/alerts", { state: "pending" })).toHaveLength(1);

  const wide = { principal: "*@rival.example", at, via: "user" };
  expect(await api.get("/v1/access", wide)).toMatchObject({
    incomplete: true,
    warnings: expect.arrayContaining([expect.stringContaining("A rebuild is under way")]),
  });

  // The pending alert goes out, and a new version joins the old chain.
  rig.advance(DAY);
  await rig.tick();
  expect(
    rig.siem
      .events()
      .map(({ data }) => data.version)
      .sort(),
  ).toEqual([5, 6]);
  // The same tick has filled in the kinds of search row that this table lacked.
  expect(await api.get("/v1/access", wide)).toMatchObject({
    incomplete: false,
    items: [{ calendarId: TEAM }, { calendarId: CEO, role: "reader" }],
  });
  expect(await api.list("/v1/changes", { actor: CFO })).toMatchObject([{ calendarId: CEO, version: 2 }]);
  const verified = await cliAt(rig.url)("verify", "--checkpoint", "test/fixtures/format-1.checkpoint.jsonl");
  expect(verified).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Checked 8 versions of 3 calendars: intact"),
  });
});

test("a table with the derived items of layout 2 answers whole before its rebuild, and goes on", async () => {
  const rig = await startRig({ config: { people: {} }, settle: false });
  const { api } = rig;
  await loadFixture(rig, "format-1-layout-2");
  const [newest, shared] = await api.versions(CEO);
  rig.advance(Date.parse(newest.observedAt) - rig.now() + 6 * MINUTE);

  expect(await api.get("/v1/access", { principal: "*@rival.example" })).toMatchObject({
    items: [],
    incomplete: false,
  });
  expect(await api.list("/v1/access", { principal: "*@rival.example", at: shared.observedAt })).toHaveLength(
    1,
  );
  expect(await api.list("/v1/changes", { principal: "eveexample@gmail.com" })).toHaveLength(1);
  expect(await api.list("/v1/changes", { actor: CFO })).toHaveLength(2);
  expect(await api.list("/v1/access", { principal: "eve@outside.test" })).toMatchObject([
    { through: ["temps@example.com", "staff@example.com"] },
    {},
  ]);
  expect(await api.list("/v1/access", { principal: "chief@example.com", via: "user" })).toMatchObject([
    { calendarId: CEO },
  ]);
  expect((await api.get("/v1/health")).problems).toMatchObject([{ part: "attribution" }]);

  await rig.tick();
  expect(rig.siem.events().map(({ type, data }) => `${type} ${data.version ?? data.part}`)).toEqual(
    expect.arrayContaining([
      "calendar.acl.changed 3",
      "service.degraded attribution",
      "service.recovered attribution",
    ]),
  );
  expect((await cliAt(rig.url)("verify")).code).toBe(0);
});

test("a link that was stored as an id can be verified and unwatched, though not watched anew", async () => {
  const rig = await startRig();
  const id = "calendar.google.com/calendar/embed?src=ann@example.com";
  await rig.store.calendars.create({ ...newCalendar(id), watched: true });
  expect((await cliAt(rig.url)("verify")).code).toBe(0);
  expect([(await rig.api.unwatch(id)).status, (await rig.api.watch(id)).status]).toEqual([200, 400]);
});

test("an archive of format 1 verifies, loads and answers", async () => {
  const path = "test/fixtures/archive-1.jsonl.gz";
  const digest = "b890271a00bac7de8ecf4b9ab639db68a16448b463b6747c38cdcef54ad0301e";
  expect(await run(["verify", "--archive", path, "--digest", digest])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("32 versions of 9 calendars and 5 groups: intact"),
  });
  const rig = await startRig({ settle: false, config: { people: {} } });
  rig.advance(Date.parse("2026-12-21T04:03Z") - rig.now());
  await loadInto(rig, path);
  await rig.rebuild();
  const { list } = rig.api;
  expect(await list("/v1/changes", { actor: CFO })).toMatchObject([4, 3, 2].map((version) => ({ version })));
  expect(await list("/v1/access", { principal: "contractor@agency.example", via: "group" })).toMatchObject([
    { through: ["temps@example.com", "board@example.com"] },
    { calendarId: CFO, role: "reader" },
  ]);
  expect(await list("/v1/findings", { state: "accepted" })).toMatchObject(
    Array(2).fill({ acceptance: { reason: "Outside counsel" } }),
  );
  expect(await list("/v1/actions")).toMatchObject([{ kind: "revoke", steps: [{ status: "done" }] }]);
  expect(await list("/v1/activity")).toMatchObject([{ what: "revoke" }, { what: "accept" }]);
});

test("an archive of format 2 verifies, loads and gives the answers of the folder that it was saved from", async () => {
  const path = "test/fixtures/archive-2.jsonl.gz";
  const { answers, at, config } = releasedFolder("8e41c57");
  const [{ digest }] = answers["/v1/checkpoints"].items;
  expect(await run(["verify", "--archive", path, "--digest", digest])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("14 versions of 4 calendars and 2 groups"),
  });
  const rig = await startRig({ settle: false, config });
  rig.advance(Date.parse(at) - rig.now());
  await loadInto(rig, path);
  await rig.rebuild();
  // That release's changes lacked the shares from before a first listing.
  const wasListed = ({ kind, version }) => !(kind && version === 0);
  for (const [route, { items }] of Object.entries(answers))
    if (/versions|changes|findings|acceptances|actions|activity/.test(route))
      expect((await rig.api.request("GET", route)).body.items.filter(wasListed), route).toMatchObject(items);
});
