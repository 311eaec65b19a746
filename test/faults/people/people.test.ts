import { expect, test } from "vitest";
import { stopped } from "#core/calendars/transitions/identity";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { loadInto, saved } from "#test/archives";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { startWithGroups } from "#test/groups";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

const ANN = "ann@example.com";
const ANN_LEE = "ann.lee@example.com";
const TEAM = "team@group.calendar.google.com";

function withAnn(config = {}, user = {}) {
  const prepare = ({ workspace }) => {
    workspace.addUser(ANN, user, { [OUTSIDER]: "reader", [`user:${CFO}`]: "owner" });
    workspace.addCalendar(TEAM, { [`user:${ANN}`]: "owner" }, { dataOwner: ANN });
    workspace.calendars.get(CEO).rules.set(`user:${ANN}`, "owner");
    workspace.calendars.get(CFO).rules.set(`user:${ANN}`, "reader");
  };
  return startWithGroups({ config, prepare });
}
const reach = async (rig, principal, query) =>
  (await rig.api.list("/v1/access", { principal, ...query })).map(({ calendarId }) => calendarId);
const stale = async (rig) => (await rig.findings()).filter((finding) => /stale|suspended/.test(finding));

test("an alias finds its person's access, to revoke and to allow too, and another domain's rule has a caveat", async () => {
  const policy = { allow: [{ principal: "lee@example.org", upTo: "owner" }] };
  const rig = await withAnn(
    { internalDomains: ["example.com", "example.org"], policy },
    { aliases: ["lee@example.org"] },
  );
  await rig.pass(6 * HOUR);
  expect([await reach(rig, "lee@example.org"), await rig.findings()]).toEqual([[CEO, CFO], []]);
  const plan = await rig.undo(CFO, "revoke", { principal: "lee@example.org" });
  expect(plan.body.steps).toMatchObject([{ ruleId: `user:${ANN}` }]);

  await rig.change(CEO, { "domain:example.org": "reader" });
  expect(await rig.api.get("/v1/access", { principal: ADMIN })).toMatchObject({
    items: [{ ruleId: "domain:example.org" }],
    warnings: [expect.stringContaining("domain:example.org is listed because")],
  });
  expect(await reach(rig, "someone@elsewhere.test")).toEqual([]);
});

test("an address that is given to a new account is a new person from then on", async () => {
  const rig = await withAnn({}, { aliases: ["sales@example.com"] });
  const before = iso(rig.now());
  rig.google.workspace.users.get(ANN).aliases = [];
  rig.google.workspace.addUser("sales@example.com");
  await rig.pass(HOUR);
  expect([
    await reach(rig, "sales@example.com"),
    await reach(rig, "sales@example.com", { at: before }),
  ]).toEqual([[], [CEO, CFO]]);
});

test.each([
  ["suspended", (users) => Object.assign(users.get(ANN), { suspended: true }), "suspended-owner"],
  ["archived", (users) => Object.assign(users.get(ANN), { archived: true }), "suspended-owner"],
  ["deleted", (users) => users.delete(ANN), "stale-grantee"],
])(
  "the rules of a user who is %s become findings, which are told, and close if they return",
  async (_, leave, policy) => {
    const rig = await withAnn({ discovery: { secondary: true } });
    const { users } = rig.google.workspace;
    const ann = { ...users.get(ANN) };
    leave(users);
    await rig.pass(HOUR, HOUR);
    expect((await stale(rig)).sort()).toEqual([
      `${CFO} user:${ANN} stale-grantee`,
      `${TEAM} user:${ANN} ${policy}`,
    ]);
    expect(
      rig.siem
        .events()
        .filter(({ data }) => data.cause === "account_closed")
        .map(({ data }) => data.calendarId)
        .sort(),
    ).toEqual([CFO, TEAM]);
    users.set(ANN, ann);
    await rig.pass(HOUR);
    expect(await stale(rig)).toEqual([]);
  },
);

test("those who had left before are an onboarding, but a new rule for nobody is told", async () => {
  const prepare = ({ workspace }) => {
    workspace.addUser(ANN, { suspended: true });
    workspace.setMembers("list@example.com", {});
    for (const address of [ANN, "left@example.com", "list@example.com", "pal@partner.example"])
      workspace.calendars.get(CEO).rules.set(`user:${address}`, "reader");
  };
  const rig = await startWithGroups({
    prepare,
    config: { internalDomains: ["example.com", "partner.example"] },
  });
  await rig.pass(HOUR);
  expect([await stale(rig), rig.told()]).toEqual([
    [ANN, "left@example.com"].map((address) => `${CEO} user:${address} stale-grantee`),
    [],
  ]);
  expect([...rig.summaries, ...(await rig.takeSummaries())].flatMap(({ findings }) => findings)).toHaveLength(
    2,
  );
  await rig.change(CFO, { "user:typo@example.com": "reader" });
  await rig.pass(HOUR);
  expect(rig.told()).toEqual(["calendar.acl.changed info", "finding.opened low"]);
});

test.each([
  ["fails", [{ method: "directory.users", error: "backendError" }]],
  ["is refused", [{ method: "directory.users", error: "forbidden" }]],
  [
    "lists nobody",
    [{ method: "directory.users", reply: () => Response.json({ kind: "admin#directory#users" }) }],
  ],
  [
    "skips a user",
    [
      {
        method: "directory.users",
        reply: () => Response.json({ users: [{ primaryEmail: "x@example.com" }] }),
      },
    ],
  ],
  [
    "skips a user, and refuses to say more",
    [
      {
        method: "directory.users",
        reply: () => Response.json({ users: [{ primaryEmail: "x@example.com" }] }),
      },
      { method: "directory.user", error: "forbidden" },
    ],
  ],
])("nobody is stale because the directory %s", async (_, faults) => {
  const rig = await withAnn();
  for (const fault of faults) rig.google.faults.add({ ...fault, times: 999 });
  for (let run = 0; run < 2; run++) await rig.pass(HOUR).catch(() => rig.drain());
  expect(rig.google.calls("directory.users").length).toBeGreaterThan(2);
  expect(await stale(rig)).toEqual([]);
});

test.each([
  ["discovery", true, { discovery: { users: true }, people: false, calendars: [] }],
  ["discovery", false, { discovery: { users: true }, people: false, calendars: [] }],
  ["people", true, { calendars: [ANN, CEO, CFO] }],
  ["people", false, { calendars: [ANN, CEO, CFO] }],
])(
  "with %s, a rename links two calendars and alerts nothing above info (the old id is served: %s)",
  async (_, served, config) => {
    const rig = await withAnn(config);
    const before = await rig.findings();
    const pushes = rig.google.channels.pushes.length;
    rig.google.workspace.rename(ANN, ANN_LEE, served);
    await expect.poll(() => rig.google.channels.pushes.length).toBeGreaterThanOrEqual(pushes + 3);
    await rig.drain();
    await rig.pass(MINUTE, 6 * HOUR, MINUTE);
    rig.deploy({}, { ACLWATCH_BOOT_ID: "restarted" });
    await rig.pass(MINUTE);
    expect(new Set(rig.told())).toEqual(new Set(["calendar.acl.changed info"]));
    expect(await rig.api.calendar(ANN)).toMatchObject({
      state: "stopped",
      reason: "renamed",
      renamedTo: ANN_LEE,
    });
    expect(await rig.api.calendar(ANN_LEE)).toMatchObject({ state: "watching", formerIds: [ANN] });
    expect((await rig.findings()).sort()).toEqual(
      before.map((finding) => finding.replaceAll(ANN, ANN_LEE)).sort(),
    );
  },
);

test("a rename is linked although the old id had been taken for gone", async () => {
  const rig = await withAnn({ calendars: [ANN] });
  await rig.pass(HOUR);
  await rig.store.calendars.amend(ANN, (calendar) => stopped(calendar, "discovery", "gone", rig.now()));
  rig.google.workspace.rename(ANN, ANN_LEE, false);
  await rig.pass(HOUR, MINUTE);
  expect(await rig.api.calendar(ANN)).toMatchObject({ reason: "renamed", renamedTo: ANN_LEE });
});

test("what is shared during a rename is still told", async () => {
  const rig = await withAnn({ calendars: [ANN] });
  rig.google.channels.push = async () => {};
  rig.google.workspace.rename(ANN, ANN_LEE, false);
  rig.google.share(ANN_LEE, { default: "reader" });
  await rig.pass(HOUR, MINUTE);
  expect(rig.siem.events()).toMatchObject([
    { type: "finding.opened", data: { findings: [{ ruleId: "default" }] } },
  ]);
});

test("what was stored but never judged under a short-lived address is told under the next", async () => {
  const rig = await withAnn({ calendars: [ANN] });
  const { channels, share, workspace } = rig.google;
  channels.push = async () => {};
  workspace.rename(ANN, ANN_LEE, false);
  share(ANN_LEE, { default: "reader" });
  const isJudging = ({ action, input }) => action === "put" && input.item.pk === `JUDGEMENT#${ANN_LEE}`;
  rig.faults.improvise = (call) => (isJudging(call) ? { fail: "before" } : undefined);
  await rig.pass(HOUR, MINUTE);
  expect([(await rig.store.versions.head(ANN_LEE)).version, rig.siem.events()]).toEqual([1, []]);

  workspace.rename(ANN_LEE, "ann.kim@example.com", false);
  await rig.pass(HOUR, MINUTE);
  expect(rig.siem.events().filter(({ type }) => type === "finding.opened")).toMatchObject([
    {
      data: {
        calendarId: "ann.kim@example.com",
        findings: [{ ruleId: "default" }, { ruleId: OUTSIDER }, {}],
      },
    },
  ]);
});

test("a leaver's address that becomes a colleague's alias is no rename", async () => {
  const rig = await withAnn({ calendars: [ANN, CEO] });
  rig.google.workspace.users.delete(ANN);
  rig.google.workspace.users.get(CEO).aliases = [ANN];
  await rig.pass(HOUR);
  expect([(await rig.api.calendar(ANN)).renamedTo, (await rig.api.calendar(CEO)).formerIds]).toEqual([
    undefined,
    undefined,
  ]);
});

test("a calendar's only owner is never an extra one, even without the directory", async () => {
  const rig = await startRig();
  await rig.change(CEO, { [`user:${CEO}`]: null, "user:chief@example.com": "owner" });
  await rig.change(CEO, { [`user:${CFO}`]: "owner" });
  // With a second owner, the first is an extra one too, though that rule has not changed.
  expect(rig.siem.events().map(({ data }) => data)).toMatchObject([
    { severity: "info" },
    { severity: "medium", changes: [{ ruleId: `user:${CFO}` }] },
    { cause: "reassessed", findings: [{ ruleId: "user:chief@example.com", policy: "extra-owner" }] },
  ]);
});

test("an alias that is given to a group no longer stands for its former holder", async () => {
  const rig = await withAnn({}, { aliases: ["sales@example.com"] });
  rig.google.workspace.users.get(ANN).aliases = [];
  await rig.pass(HOUR);
  expect(await reach(rig, "sales@example.com")).toEqual([CEO, CFO]);
  rig.google.workspace.setMembers("sales@example.com", {});
  await rig.pass(HOUR, HOUR);
  expect([await reach(rig, "sales@example.com"), await reach(rig, ANN)]).toEqual([[], [CEO, CFO]]);
});

test("after a rename, destinations still hear of the calendar, access forgets the old id, and its next holder is someone else", async () => {
  const chief = await receiver("chief");
  const rig = await withAnn({ calendars: [ANN], alerts: [{ ...chief.destination, calendars: ANN }] });
  const { workspace } = rig.google;
  workspace.rename(ANN, ANN_LEE, false);
  await rig.pass(HOUR, MINUTE);
  workspace.users.get(ANN_LEE).aliases = [];
  workspace.addUser(ANN);
  await rig.pass(HOUR);
  await rig.change(ANN_LEE, { [OUTSIDER]: null, [`user:${ANN}`]: "owner" });
  expect(chief.events().at(-1).data).toMatchObject({ calendarId: ANN_LEE, severity: "medium" });
  expect(await rig.api.get("/v1/access", { principal: OUTSIDER })).toMatchObject({ items: [], warnings: [] });
});

test("a colleague who gets a leaver's address and their place as owner is no rename", async () => {
  const rig = await withAnn();
  rig.google.workspace.users.delete(ANN);
  rig.google.workspace.users.get(CFO).aliases = [ANN];
  await rig.change(CEO, { [`user:${ANN}`]: null, [`user:${CFO}`]: "owner" });
  expect(rig.told()).toEqual(["calendar.acl.changed medium"]);
});

/** A rig early in a UTC day, so that the next readings of the directory are of the same day. */
async function atDawn(config) {
  const rig = await withAnn(config);
  await rig.pass(2 * DAY - (rig.now() % DAY));
  return rig;
}

test("a reading of the directory looks only at the accounts that have changed, and once a day at all", async () => {
  const rig = await atDawn({ calendars: [] });
  const readIn = async (wait) => {
    rig.calls.length = 0;
    rig.advance(wait);
    await rig.invoke("renew");
    const keys = rig.calls.flatMap(({ input }) => input.keys ?? []);
    return keys.flatMap(({ pk, sk }) => (sk === "ACCOUNT" ? pk.slice(8) : []));
  };
  expect(await readIn(HOUR)).toEqual([]);
  rig.google.workspace.users.get(ANN).suspended = true;
  expect(await readIn(HOUR)).toEqual([ANN]);
  expect((await readIn(DAY)).sort()).toEqual([ADMIN, ANN, CEO, CFO]);
});

test("a change of a user that could not be saved is saved at the next try", async () => {
  const rig = await atDawn();
  rig.google.workspace.users.get(ANN).suspended = true;
  rig.faults.push({ action: "put", match: /ACCOUNT#ann@/, fail: "before" });
  await expect(rig.pass(HOUR)).rejects.toThrow("People");
  await rig.pass(MINUTE);
  expect(await stale(rig)).toContain(`${CFO} user:${ANN} stale-grantee`);
});

test("a rename is followed on the day on which the calendar was first watched", async () => {
  const rig = await atDawn();
  await rig.api.watch(ANN);
  await rig.pass(MINUTE);
  rig.google.channels.push = async () => {};
  rig.google.workspace.rename(ANN, ANN_LEE, true);
  await rig.pass(HOUR);
  expect(await rig.api.calendar(ANN)).toMatchObject({ renamedTo: ANN_LEE });
});

test("an archive that brings an old status of a user is corrected at the next tick", async () => {
  const source = await withAnn({}, { aliases: ["lee@example.com"] });
  const target = await atDawn({ calendars: [] });
  target.google.workspace.users.get(ANN).suspended = true;
  await target.pass(HOUR);
  await loadInto(target, await saved(source.url));
  expect(await target.store.accounts.get(ANN)).toMatchObject({ status: "active" });
  await target.pass(MINUTE);
  expect(await target.store.accounts.get(ANN)).toMatchObject({ status: "suspended" });
});
