import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "#test/api";
import { CEO, CFO, manyRoles, OUTSIDER, rule, versionAfter } from "#test/factories";
import { startRig } from "#test/rig";

const rowsRead = (rig) =>
  rig.calls
    .splice(0)
    .reduce((sum, { action, output }) => sum + (action === "query" ? output.items.length : 0), 0);

test("6,000 changes are one diff, page as changes, and a filter that matches none reads a bounded part", async () => {
  const rig = await startRig();
  await rig.change(CEO, manyRoles(6000));
  const diff = await rig.api.get(`${pathOf(CEO)}/diff`, { from: 1, to: 2 });
  expect([diff.changes.length, diff.nextCursor]).toEqual([6000, undefined]);
  expect((await rig.api.list("/v1/changes", { limit: 1000 })).map(({ ruleId }) => ruleId)).toEqual(
    Object.keys(manyRoles(6000)),
  );

  rig.calls.length = 0;
  expect(await rig.api.get("/v1/changes", { kind: "revoked" })).toMatchObject({
    items: [],
    nextCursor: expect.any(String),
  });
  expect(rowsRead(rig)).toBeLessThan(3100);
  expect(await rig.api.list("/v1/changes", { kind: "revoked" })).toEqual([]);
});

test("a diff too large for one reply comes in pages that Lambda can send", async () => {
  const rig = await startRig();
  let head = await rig.store.versions.head(CEO);
  for (const at of [1, 2]) {
    head = versionAfter(
      head,
      Object.keys(manyRoles(6000, { randomLength: 230 })).map((id) => rule(id)),
      rig.now() + at,
    );
    await rig.store.versions.commit(head);
  }
  const pages = await rig.api.pages(`${pathOf(CEO)}/diff`, { from: 2, to: 3 });
  expect(pages.length).toBeGreaterThan(1);
  expect(pages.flatMap(({ changes }) => changes)).toHaveLength(12_000);
  expect(await rig.api.list(`${pathOf(CEO)}/chain`)).toHaveLength(3);
  expect((await rig.api.acl(CEO)).rules).toHaveLength(6000);
});

test("access at a time seeks past a rule's long history", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const start = rig.now();
  for (let version = 2; version < 302; version++) {
    const change = {
      kind: "changed",
      ruleId: OUTSIDER,
      scope: rule(OUTSIDER).scope,
      before: "x",
      after: `role${version}`,
      severity: "info",
      policy: null,
    };
    await rig.store.changes.add({
      calendarId: CEO,
      version,
      notBefore: null,
      observedAt: iso(start + version),
      changes: [change],
    });
  }
  rig.advance(302);
  await rig.change(CFO, { [OUTSIDER]: "reader" });
  rig.calls.length = 0;
  expect(
    (await rig.api.get("/v1/access", { principal: OUTSIDER, at: iso(start + 7), limit: 5 })).items,
  ).toMatchObject([{ calendarId: CEO, role: "role7" }]);
  expect(rowsRead(rig)).toBeLessThan(40);
  expect(await rig.api.list("/v1/access", { principal: OUTSIDER, limit: 1 })).toMatchObject([
    { role: "role301" },
    { calendarId: CFO },
  ]);
});

test("an index that a crash or throttling left half written is finished", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "writeBatch", fail: "before" });
  rig.faults.push({
    action: "writeBatch",
    times: 3,
    reply: ({ writes }) => writes,
  });
  await rig.change(CEO, manyRoles(60));
  await rig.redeliver();
  expect(await rig.api.list("/v1/changes")).toHaveLength(60);
  expect(rig.siem.events()).toHaveLength(1);
});

test("answers admit an unreadable spell, a change of uncertain time, a calendar added later and an overdue check", async () => {
  const rig = await startRig({ prepare: (google) => google.share(CEO, { [OUTSIDER]: "reader" }) });
  rig.advance(HOUR);
  rig.google.refuse(CEO);
  await rig.change(CEO, { [OUTSIDER]: null });
  rig.google.faults.clear();
  const at = iso(rig.now() + MINUTE);
  expect((await rig.api.acl(CEO)).warnings).toEqual([
    expect.stringContaining("has been unreadable (forbidden) since"),
    "These are its last known rules.",
  ]);
  rig.advance(HOUR);
  await rig.api.watch(CFO);
  await rig.tick();

  expect(await rig.api.acl(CEO, { at })).toMatchObject({
    at,
    version: 1,
    gap: { cause: "unreadable", reason: "forbidden" },
    warnings: [
      expect.stringContaining("was unreadable"),
      expect.stringContaining("Version 2 may already"),
      "These are its last known rules.",
    ],
  });
  const access = await rig.api.get("/v1/access", { principal: OUTSIDER, at });
  expect(access.items).toMatchObject([{ calendarId: CEO, gap: { cause: "unreadable" } }]);
  expect(access.warnings.join("\n")).toMatch(/Groups are not expanded/);
  expect(access.warnings.join("\n")).toMatch(/cfo@example.com was not watched until/);
  expect(await rig.api.acl(CEO)).toMatchObject({ gap: null, warnings: [] });
  rig.advance(DAY);
  expect((await rig.api.acl(CEO)).warnings).toEqual([expect.stringContaining("overdue")]);
});

test("every search admits days in which Google was down, during them and afterwards", async () => {
  const rig = await startRig();
  rig.google.faults.add({ method: "acl.list", error: "backendError", times: 4 });
  rig.advance(DAY);
  await rig.change(CEO, { [OUTSIDER]: "owner" });
  const at = iso(rig.now());
  const warnings = async (path, query) => (await rig.api.get(path, query)).warnings.join("\n");
  expect(await rig.api.get("/v1/findings")).toMatchObject({ items: [], blind: true });
  expect(await warnings("/v1/access", { principal: OUTSIDER })).toContain(`${CEO} has been overdue`);

  rig.advance(DAY);
  await rig.redeliver();
  expect(await warnings("/v1/access", { principal: OUTSIDER, at })).toMatch(
    /was overdue.*\n.*may already have been granted/,
  );
  for (const query of [{}, { calendar: CEO }])
    expect(await warnings("/v1/changes", { ...query, since: "3d" })).toContain("was overdue");
  expect(await rig.api.get("/v1/findings")).toMatchObject({ warnings: [], blind: false });
  expect(rig.siem.events().map(({ type }) => type)).toEqual(["calendar.acl.changed"]);
  await expect(rig.api.get("/v1/changes", { calendar: "typo@example.com" })).rejects.toThrow("404");
});
