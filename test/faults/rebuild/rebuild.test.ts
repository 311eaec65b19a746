import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { TOKENS } from "#test/api";
import { ADMIN, CEO, CFO, gate, OUTSIDER } from "#test/factories";
import { JOIN, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";
import { deleteDerived, deleteItems } from "#test/table";

const QUERIES = [
  ["/v1/changes", {}],
  ["/v1/changes", { actor: CFO }],
  ["/v1/changes", { principal: "*@rival.example" }],
  ["/v1/access", { principal: "*@rival.example" }],
  ["/v1/access", { principal: OUTSIDER }],
  ["/v1/findings", {}],
];

/** Two calendars with findings, one of them with a history. From then on, a violation would be reverted. */
async function withHistory() {
  const rig = await startRig({
    config: { calendars: [CEO, CFO], attribution: {} },
    prepare: (google) => google.workspace.calendars.get(CFO).rules.set("domain:rival.example", "reader"),
  });
  for (const roles of [{ [OUTSIDER]: "reader" }, { [OUTSIDER]: "writer" }, { default: "freeBusyReader" }]) {
    rig.advance(HOUR);
    await rig.change(CEO, roles, CFO);
  }
  rig.deploy({ undo: { enabled: true }, policy: { rules: { "external-write": { action: "revert" } } } });
  await rig.tick();
  rig.siem.requests.length = 0;
  const answers = async () => [
    await rig.api.get("/v1/overview"),
    ...(await Promise.all(QUERIES.map((query) => rig.api.list(...query)))),
  ];
  return Object.assign(rig, { answers, rebuild: () => rig.api.request("POST", "/v1/rebuild") });
}

test("a table without any derived item gives the same answers after a rebuild, which alerts and reverts nothing", async () => {
  const rig = await withHistory();
  const before = await rig.answers();
  expect(before.slice(1).map(({ length }) => length)).toEqual([3, 3, 2, 3, 3, 3]);
  await deleteDerived(rig);
  expect((await rig.api.request("POST", "/v1/rebuild", { token: TOKENS.ACLWATCH_READ_TOKEN })).status).toBe(
    403,
  );
  expect((await rig.rebuild()).body).toMatchObject({ finished: false, done: 0 });
  for (const query of QUERIES)
    expect((await rig.api.get(...query)).warnings.join()).toContain("A rebuild is under way");
  expect((await rig.api.get("/v1/findings")).blind).toBe(true);

  rig.google.faults.calls.length = 0;
  await rig.tick();
  expect(await rig.answers()).toEqual(before);
  expect(await rig.api.get("/v1/rebuild")).toMatchObject({ finished: true, done: 2, damaged: [] });
  expect(await rig.api.get("/v1/findings")).toMatchObject({ blind: false, warnings: [] });
  expect([rig.siem.requests, await rig.api.list("/v1/actions"), rig.google.calls("acl.list")]).toEqual([
    [],
    [],
    [],
  ]);
});

test.each([
  ["the search rows", { action: "writeBatch", match: /BY-DOMAIN#/, fail: "before" }],
  ["a timeline", { action: "put", match: /RULE#/, fail: "after" }],
  ["the findings", { action: "writeBatch", match: /FINDING#/, fail: "before" }],
  ["the totals", { action: "put", match: /SUM#/, fail: "before" }],
  ["its progress", { action: "put", match: /REBUILD#/, fail: "before" }],
])("a rebuild that dies in writing %s is finished by the next tick", async (_, fault) => {
  const rig = await withHistory();
  const before = await rig.answers();
  await deleteDerived(rig);
  await rig.rebuild();
  rig.faults.push({ ...fault });
  await expect(rig.tick()).rejects.toThrow("Injected");
  expect((await rig.api.get("/v1/rebuild")).finished).toBe(false);
  await rig.tick();
  expect(await rig.answers()).toEqual(before);
});

test("a push is handled in the middle of a rebuild, whose older rows then undo nothing", async () => {
  const rig = await withHistory();
  await deleteDerived(rig);
  await rig.rebuild();
  const stall = gate();
  rig.faults.push({ action: "put", match: /RULE#user:eve/, before: stall.hold });
  const ticking = rig.invoke("renew");
  await stall.reached;
  await rig.change(CEO, { [OUTSIDER]: null });
  expect(rig.siem.events()).toMatchObject([{ data: { version: 5 } }]);
  stall.release();
  await ticking;
  expect(await rig.api.list("/v1/access", { principal: OUTSIDER, via: "user" })).toEqual([]);
  expect((await rig.api.list("/v1/findings", { calendar: CEO })).map(({ ruleId }) => ruleId)).toEqual([
    "default",
  ]);
});

test("a history too long for one tick is taken up where the last tick left it", async () => {
  const rig = await withHistory();
  const before = await rig.answers();
  await deleteDerived(rig);
  await rig.rebuild();
  // The rebuild has half of the tick's time, and reading the newest version takes more than that.
  rig.faults.push({ action: "get", match: /VERSION#ceo/, before: () => rig.elapse(3100) });
  await rig.invoke("renew", {}, 16_000);
  expect((await rig.store.rebuilds.get("derived")).left[`${CEO} versions`]).toBe(3);
  rig.calls.length = 0;
  await rig.tick();
  expect(rig.calls.filter(({ input }) => input.key?.pk.startsWith("VERSION#ceo"))).toHaveLength(3);
  expect(await rig.answers()).toEqual(before);
});

test("a version that is gone is left out, and answers go on saying so", async () => {
  const rig = await withHistory();
  await deleteItems(rig, /^VERSION#ceo\S+ 0*2$/);
  await rig.rebuild();
  await rig.tick();
  expect(await rig.api.get("/v1/rebuild")).toMatchObject({ finished: true, damaged: [CEO] });
  expect((await rig.api.get("/v1/changes")).warnings.join()).toContain(`a damaged version of ${CEO}`);
});

test("a rebuild that is asked for also mends a calendar that has no layout", async () => {
  const rig = await withHistory();
  const before = await rig.answers();
  await deleteItems(rig, /^(RULE|BY-\w+)#\S+ (\S+ )?ceo@/);
  await rig.store.calendars.update(await rig.store.calendars.get(CEO), (current) => ({
    ...current,
    layout: undefined,
  }));
  expect(await rig.answers()).not.toEqual(before);
  await rig.rebuild();
  await rig.tick();
  expect((await rig.answers()).slice(1)).toEqual(before.slice(1));
});

test("a join is told of a calendar whose latest version only the rebuild has judged, as its worker died", async () => {
  const rig = await startWithGroups({ config: { calendars: [CEO, CFO, ADMIN] } });
  rig.faults.push({ action: "put", match: /"pk":"VERSION#admin/, fail: "after" });
  await rig.change(ADMIN, { [`group:${STAFF}`]: "reader" });
  await rig.api.request("POST", "/v1/rebuild");
  await rig.rebuild();
  expect(await rig.store.calendars.get(ADMIN)).toMatchObject({
    published: 1,
    judging: { basis: { version: 2 } },
  });

  rig.google.workspace.setMembers(TEMPS, JOIN);
  rig.advance(MINUTE);
  await rig.sync(`group:${TEMPS}`);
  await rig.drain();
  const join = rig.siem.events().find(({ type }) => type === "group.members.changed");
  expect(join.data.calendars.map(({ calendarId }) => calendarId)).toContain(ADMIN);
});
