import * as fc from "fast-check";
import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { apiError } from "#simulator/errors";
import { pathOf, TOKENS } from "#test/api";
import { CEO, CFO, configOf, manyRoles, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

const TEAM = "team@group.calendar.google.com";
const undo = { enabled: true };
const writes = (rig) =>
  rig.google.faults.calls.filter(
    ({ method, status }) => /insert|update|patch|delete/.test(method) && status < 300,
  );
const results = ({ steps }) => steps.map(({ op, ruleId, status }) => `${op} ${ruleId} ${status}`);

/** Applies a request. `meanwhile` runs once its steps are queued, and works the queue unless it is replaced. */
async function apply(rig, id, kind, body, meanwhile = rig.drain) {
  const { steps } = (await rig.undo(id, kind, body)).body;
  if (steps.length === 0) return (await rig.undo(id, kind, { ...body, apply: true })).body;
  const queued = (pattern) =>
    rig.calls.filter(({ hasEnded, input }) => hasEnded && pattern.test(input.message?.body)).length;
  const listings = queued(/"trigger":"plan"/);
  const actions = queued(/actionId/);
  const reply = rig.api.request("POST", `${pathOf(id)}/${kind}`, { body: { ...body, apply: true } });
  await expect.poll(() => queued(/"trigger":"plan"/), { interval: 2 }).toBe(listings + 1);
  await rig.work("sync");
  await expect.poll(() => queued(/actionId/), { interval: 2 }).toBe(actions + Math.ceil(steps.length / 50));
  await meanwhile();
  return (await reply).body;
}

test("off by default: a plan is free, applying says how to turn it on, and no write scope is asked for", async () => {
  const rig = await startRig();
  await rig.change(CEO, { default: "reader" });
  const plan = await rig.undo(CEO, "restore", { version: 1 }, TOKENS.ACLWATCH_READ_TOKEN);
  expect(plan.body).toMatchObject({
    applied: false,
    steps: [{ op: "delete", ruleId: "default", before: "reader", status: "planned" }],
  });
  expect((await rig.undo(CEO, "restore", { version: 1, apply: true })).body).toMatchObject({
    status: 403,
    detail: expect.stringContaining("undo: { enabled: true }"),
  });
  expect([writes(rig), [...rig.google.oauth.requestedScopes]]).toEqual([[], ["calendar.acls.readonly"]]);
  expect(() => configOf({ policy: { rules: { "public-details": { action: "revert" } } } })).toThrow(
    "revert needs undo.enabled",
  );
});

test("a restore takes the fewest steps, needs the admin token, mails nobody, and is a version marked as ours", async () => {
  const rig = await startRig({
    config: { undo },
    prepare: (google) => google.share(CEO, { [`user:${CFO}`]: "reader", "domain:example.com": "reader" }),
  });
  const baseline = rig.google.roles(CEO);
  for (const role of ["reader", "owner"])
    await rig.change(CEO, { [OUTSIDER]: role, [`user:${CFO}`]: "writer", "domain:example.com": null });
  expect(
    (await rig.undo(CEO, "restore", { version: 1, apply: true }, TOKENS.ACLWATCH_READ_TOKEN)).status,
  ).toBe(403);
  await rig.undo(CEO, "restore", { version: 1 });
  expect(writes(rig)).toEqual([]);

  const outcome = await apply(rig, CEO, "restore", { version: 1 });
  expect(results(outcome)).toEqual([
    "insert domain:example.com done",
    `update user:${CFO} done`,
    `delete ${OUTSIDER} done`,
  ]);
  expect(rig.google.roles(CEO)).toEqual(baseline);
  expect(writes(rig).map(({ method, query }) => `${method} ${query.sendNotifications}`)).toEqual([
    "acl.insert false",
    "acl.update false",
    "acl.delete undefined",
  ]);
  const [action] = await rig.api.list("/v1/actions");
  expect(action).toMatchObject({
    id: outcome.actions[0],
    kind: "restore",
    finished: true,
    version: 4,
    finishedAt: expect.any(String),
    steps: outcome.steps,
  });
  expect((await rig.api.versions(CEO))[0]).toMatchObject({
    version: 4,
    trigger: "undo",
    changes: Array(3).fill({ action: action.id }),
  });
});

test("a rule that has changed since the plan is skipped, even between the read and the write, and a refusal stops no other step", async () => {
  const rig = await startRig({ config: { undo } });
  const [a, b, c, d] = Object.keys(manyRoles(4));
  await rig.change(CEO, manyRoles(4));
  rig.google.faults.add({
    method: "acl.delete",
    ruleId: b,
    before: () => rig.google.share(CEO, { [b]: "owner" }),
  });
  rig.google.faults.add({ method: "acl.delete", ruleId: c, error: "forbidden" });
  const outcome = await apply(rig, CEO, "restore", { version: 1 }, async () => {
    await rig.push(CEO, { [a]: "writer" });
    await rig.drain();
  });
  expect(outcome.steps).toMatchObject([
    { status: "skipped", detail: expect.stringContaining("now writer") },
    { status: "skipped", detail: expect.stringContaining("now owner") },
    { status: "failed", detail: expect.stringContaining("forbidden") },
    { status: "done" },
  ]);
  const ours = (await rig.api.list("/v1/changes")).filter(({ action }) => action);
  expect(ours.map(({ ruleId }) => ruleId)).toEqual([d]);
});

test.each([
  [
    "the worker dies after the write",
    (rig) => rig.faults.push({ action: "put", match: /"done"/, fail: "before" }),
  ],
  [
    "the worker dies before it closes the action",
    (rig) => rig.faults.push({ action: "put", match: /VERSION#/, fail: "after" }),
  ],
  [
    "Google's reply is lost",
    (rig) =>
      rig.google.faults.add({ method: "acl.delete", after: () => Promise.reject(apiError("backendError")) }),
  ],
  [
    "Google throttles for a while",
    (rig) => rig.google.faults.add({ method: "acl.delete", error: "rateLimitExceeded", times: 4 }),
  ],
])("when %s, the step is done once", async (_, inject) => {
  const rig = await startRig({ config: { undo } });
  await rig.change(CEO, { default: "reader" });
  inject(rig);
  const outcome = await apply(rig, CEO, "revoke", { principal: "public" }, () =>
    rig.drain().then(rig.redeliver),
  );
  expect(results(outcome)).toEqual(["delete default done"]);
  expect(rig.google.workspace.calendars.get(CEO).revision).toBe(3);
  expect((await rig.api.versions(CEO))[0].trigger).toBe("undo");
});

test("aclwatch takes no credit for a rule that someone removes just before it does", async () => {
  const rig = await startRig({ config: { undo } });
  await rig.change(CEO, { default: "reader" });
  rig.google.faults.add({ method: "acl.delete", before: () => rig.google.share(CEO, { default: null }) });
  const outcome = await apply(rig, CEO, "revoke", { principal: "public" }, rig.drain);
  expect(results(outcome)).toEqual(["delete default skipped"]);
  expect((await rig.api.versions(CEO))[0].changes[0].action).toBeUndefined();
});

test("nor for one that someone removes after Google has failed its write, and before its next try", async () => {
  const rig = await startRig({ config: { undo } });
  await rig.change(CEO, { default: "reader" });
  rig.google.faults.add({ method: "acl.delete", error: "backendError", times: 99 });
  const outcome = await apply(rig, CEO, "revoke", { principal: "public" }, async () => {
    await rig.drain();
    if (rig.failed.length === 0) return;
    rig.google.share(CEO, { default: null });
    await rig.redeliver();
  });
  expect(results(outcome)).toEqual(["delete default skipped"]);
  expect((await rig.api.versions(CEO))[0].changes[0].action).toBeUndefined();
});

test("a write that Google calls invalid is tried once", async () => {
  const rig = await startRig({ config: { undo } });
  const outcome = await apply(rig, CEO, "grant", { principal: "nobody@nowhere.invalid", role: "reader" });
  expect(outcome.steps).toMatchObject([{ status: "failed", detail: expect.stringContaining("invalid") }]);
  expect(rig.google.calls("acl.insert")).toHaveLength(1);
});

test("a redelivered job does not remove again what someone has put back", async () => {
  const rig = await startRig({ config: { undo } });
  await rig.change(CEO, { default: "reader" });
  rig.faults.push({ action: "put", match: /"done"/, fail: "before" });
  const outcome = await apply(rig, CEO, "revoke", { principal: "public" }, async () => {
    await rig.drain();
    rig.google.share(CEO, { default: "reader" });
    await rig.redeliver();
  });
  await rig.sync(CEO, { trigger: "action", actionId: outcome.actions[0] });
  expect([results(outcome), writes(rig).length, rig.google.roles(CEO).default]).toEqual([
    ["delete default skipped"],
    1,
    "reader",
  ]);
});

test.each([
  [6 * MINUTE, "done"],
  [4 * HOUR, "skipped"],
])("an action whose message is lost for %i ms is %s", async (wait, status) => {
  const rig = await startRig({ config: { undo } });
  const outcome = await apply(rig, CEO, "grant", { principal: CFO, role: "reader" }, async () => {
    await rig.purge("sync");
    rig.advance(wait);
    await rig.tick();
  });
  expect(results(outcome)).toEqual([`insert user:${CFO} ${status}`]);
});

test("the calendar's own rule, its data owner, its last owner and our own access are never removed or lowered", async () => {
  const SOLO = "solo@group.calendar.google.com";
  const GROUPED = "grouped@group.calendar.google.com";
  const prepare = ({ workspace }) => {
    workspace.addCalendar(TEAM, { [`user:${CEO}`]: "owner", [`user:${CFO}`]: "owner" }, { dataOwner: CFO });
    workspace.addCalendar(SOLO, { [OUTSIDER]: "owner" });
    workspace.addCalendar(GROUPED, { "domain:example.com": "owner", [OUTSIDER]: "owner" });
  };
  const calendars = [{ id: TEAM, as: CEO }, SOLO, { id: GROUPED, as: CEO }];
  const rig = await startRig({ config: { undo, calendars, discovery: { secondary: true } }, prepare });
  const cases = [
    [TEAM, TEAM, "own rule"],
    [TEAM, CFO, "data owner"],
    [TEAM, CEO, "own access"],
    [SOLO, OUTSIDER, "last owner"],
    [GROUPED, "example.com", "own access"],
  ];
  for (const [id, principal, why] of cases) {
    for (const [kind, more] of [["revoke"], ["grant", { role: "reader" }]]) {
      const { body } = await rig.undo(id, kind, { principal, ...more, apply: true });
      expect(body).toMatchObject({ steps: [], protected: [{ detail: expect.stringContaining(why) }] });
    }
  }
  expect(writes(rig)).toEqual([]);
});

test("an owner who has become the last since the plan stays, and nothing is applied to an unreadable calendar", async () => {
  const prepare = ({ workspace }) =>
    workspace.addCalendar(TEAM, { [`user:${CEO}`]: "owner", [`user:${CFO}`]: "owner" });
  const rig = await startRig({ config: { undo, calendars: [TEAM] }, prepare });
  const outcome = await apply(rig, TEAM, "revoke", { principal: CEO }, () =>
    rig.change(TEAM, { [`user:${CFO}`]: null }),
  );
  expect(outcome.steps).toMatchObject([{ status: "skipped", detail: expect.stringContaining("last owner") }]);
  rig.google.refuse(TEAM);
  await rig.change(TEAM, {});
  expect((await rig.undo(TEAM, "restore", { version: 1, apply: true })).status).toBe(409);
});

test("a plan of more steps than one action holds is carried out whole", async () => {
  const rig = await startRig({ config: { undo } });
  await rig.change(CEO, manyRoles(60));
  const outcome = await apply(rig, CEO, "restore", { version: 1 });
  expect([outcome.actions.length, outcome.steps.filter(({ status }) => status === "done").length]).toEqual([
    2, 60,
  ]);
  expect(Object.keys(rig.google.roles(CEO))).toHaveLength(1);
});

test("restoring any version gives that version's rules, protected ones aside", async () => {
  const reader = `user:${CEO}`;
  const prepare = ({ workspace }) => workspace.addCalendar(TEAM, { [reader]: "writer" });
  const rig = await startRig({ config: { undo, calendars: [{ id: TEAM, as: CEO }], alerts: [] }, prepare });
  const states = [rig.google.roles(TEAM)];
  const ids = fc.constantFrom(
    "default",
    "domain:rival.example",
    OUTSIDER,
    "group:g@example.com",
    `user:${CFO}`,
  );
  const roles = fc.dictionary(ids, fc.constantFrom(null, "freeBusyReader", "reader", "writer", "owner"));
  const property = fc.asyncProperty(roles, fc.nat(), async (change, pick) => {
    await rig.change(TEAM, { ...change, [reader]: "owner" });
    const { version } = await rig.api.calendar(TEAM);
    states[version - 1] = rig.google.roles(TEAM);
    const target = pick % version;
    const outcome = await apply(rig, TEAM, "restore", { version: target + 1 });
    expect(rig.google.roles(TEAM)).toEqual({ ...states[target], [reader]: "owner" });
    expect(outcome.protected).toHaveLength(target === 0 ? 1 : 0);
    await rig.drain();
    states[(await rig.api.calendar(TEAM)).version - 1] = rig.google.roles(TEAM);
  });
  await fc.assert(property, { seed: 7, numRuns: 15, endOnFailure: true });
});

test("a plan that someone has seen is not applied once the calendar has moved on", async () => {
  const rig = await startRig({ config: { undo } });
  for (const role of ["reader", "writer"]) await rig.change(CEO, { default: role });
  expect((await rig.undo(CEO, "restore", { version: 1, from: 2, apply: true })).status).toBe(409);
});
