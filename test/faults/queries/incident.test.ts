// The first questions of an incident or an offboarding.
import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

const GMAIL = "user:eve.example@gmail.com";

test("a search takes a domain in three ways for everyone in it, and only its rule id means less", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  await rig.change(CEO, {
    [OUTSIDER]: "reader",
    "domain:rival.example": "reader",
    "user:a@eu.rival.example": "reader",
  });
  await rig.change(CFO, { "group:all@rival.example": "reader", "user:left@rival.example": "reader" });
  await rig.change(CFO, { "user:left@rival.example": null });
  for (const path of ["/v1/access", "/v1/changes"]) {
    const all = await rig.api.list(path, { principal: "*@rival.example" });
    expect(all.length).toBeGreaterThan(2);
    for (const principal of ["rival.example", " @Rival.example"])
      expect(await rig.api.list(path, { principal })).toEqual(all);
    const { items, warnings } = await rig.api.get(path, { principal: "domain:rival.example" });
    expect(items).toMatchObject([{ ruleId: "domain:rival.example" }]);
    expect(warnings.join()).toContain(
      "*@rival.example covers its users and groups too, and finds 3 rules (2 of theirs)",
    );
  }
  for (const domain of ["rival.example", "@rival.example", "*@rival.example"])
    expect(await rig.api.list("/v1/findings", { domain })).toHaveLength(3);
  expect((await rig.undo(CEO, "revoke", { principal: "rival.example" })).body.steps).toMatchObject([
    { ruleId: "domain:rival.example" },
  ]);
});

test("*@domain can be revoked and allowed, but not granted", async () => {
  const rig = await startRig({ config: { policy: { allow: [{ principal: "*@rival.example" }] } } });
  await rig.change(CEO, {
    [OUTSIDER]: "reader",
    "domain:rival.example": "reader",
    "user:a@eu.rival.example": "reader",
  });
  expect(await rig.api.list("/v1/findings")).toMatchObject([{ ruleId: "user:a@eu.rival.example" }]);
  const plan = (kind, body) => rig.undo(CEO, kind, body);
  const { steps } = (await plan("revoke", { principal: "*@Rival.example" })).body;
  expect(steps.map(({ ruleId }) => ruleId)).toEqual(["domain:rival.example", OUTSIDER]);
  expect((await plan("grant", { principal: "*@rival.example", role: "reader" })).body.detail).toContain(
    "without *@",
  );
  expect((await plan("revoke", { principal: "user:*@rival.example" })).status).toBe(400);
});

test("Gmail's spellings are one person to allowances and undo, and versions keep Google's", async () => {
  const rig = await startRig({
    config: {
      policy: { allow: [{ principal: "EveExample@googlemail.com" }, { principal: "eve@rival.example" }] },
    },
  });
  await rig.change(CEO, { [GMAIL]: "reader", "user:e.ve@rival.example": "reader" });
  expect(await rig.api.list("/v1/findings")).toMatchObject([{ ruleId: "user:e.ve@rival.example" }]);
  const steps = async (kind, body) => (await rig.undo(CEO, kind, body)).body.steps;
  const principal = "eveexample@gmail.com";
  expect(await steps("revoke", { principal })).toMatchObject([{ op: "delete", ruleId: GMAIL }]);
  expect(await steps("grant", { principal, role: "freeBusyReader" })).toMatchObject([
    { op: "update", ruleId: GMAIL },
  ]);
});

test("a search by actor reads only their changes, and warns of those that may be theirs", async () => {
  const rig = await startRig({ config: { attribution: {} } });
  for (const [roles, by] of [
    [{ [OUTSIDER]: "reader" }, CFO],
    [{ default: "reader" }, CFO],
    [{ [GMAIL]: "reader" }, ADMIN],
  ]) {
    rig.advance(HOUR);
    // Someone else sets the same role before the listing, so the log names two people.
    if (roles.default)
      rig.google.audit.record({ calendarId: CEO, ruleId: "default", role: "reader", by: ADMIN });
    await rig.change(CEO, roles, by);
  }
  rig.google.audit.record({ calendarId: CEO, ruleId: "user:brief@rival.example", role: "owner", by: CFO });
  for (let tick = 0; tick < 3; tick++) {
    rig.advance(MINUTE);
    await rig.tick();
  }
  rig.calls.length = 0;
  const { items, warnings } = await rig.api.get("/v1/changes", { actor: "CFO@example.com" });
  expect(items).toMatchObject([{ ruleId: OUTSIDER, actor: { email: CFO } }]);
  expect(warnings.join()).toContain(`${CFO} or someone else changed default in version 3`);
  expect(JSON.stringify(rig.calls)).not.toContain("gmail");
  const unobserved = (actor) => rig.api.list("/v1/changes", { actor, unobserved: true });
  expect([await unobserved(CFO), await unobserved(ADMIN)]).toMatchObject([[{ after: "owner" }], []]);

  rig.deploy({ attribution: undefined });
  expect((await rig.api.get("/v1/changes", { actor: CFO })).warnings.join()).toContain("Attribution is off");
});
