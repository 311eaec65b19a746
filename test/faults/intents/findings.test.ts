import { expect, test } from "vitest";
import { composeMessage } from "#core/alerts/compose-message";
import { HOUR } from "#core/time";
import { CEO, CFO } from "#test/factories";
import { EVE, JOIN, STAFF, TEMPS } from "#test/groups";
import { AIDES, AMY, ANN, BOARD, EXECUTIVES, startWithPolicy } from "#test/intents";

const accept = (rig, calendarId, ruleId) =>
  rig.working(rig.api.request("POST", "/v1/acceptances", { body: { calendarId, ruleId, reason: "Known" } }));
const endings = async (rig) => (await rig.api.list("/v1/acceptances")).map(({ ended }) => ended?.cause);

test("each difference from an intent is a finding, and the change that makes it is one alert", async () => {
  const rig = await startWithPolicy({ intents: [EXECUTIVES] });
  expect(await rig.api.list("/v1/findings")).toMatchObject([
    {
      calendarId: CEO,
      ruleId: `group:${STAFF}`,
      policy: "unintended",
      severity: "high",
      intent: "executives",
    },
    { calendarId: BOARD, ruleId: `group:${AIDES}`, policy: "missing", role: "none", required: "writer" },
    { calendarId: CEO, ruleId: `group:${AIDES}`, policy: "missing", severity: "low" },
  ]);
  await rig.change(CEO, { [`group:${STAFF}`]: null, [`group:${AIDES}`]: "writer" });
  await rig.change(BOARD, { [`group:${AIDES}`]: "writer", "domain:example.com": "freeBusyReader" });
  expect(await rig.findings()).toEqual([]);

  await rig.change(BOARD, { "domain:example.com": "reader" });
  await rig.change(CEO, { [`group:${AIDES}`]: "reader" });
  await rig.change(CEO, { [`group:${AIDES}`]: null });
  expect(
    rig.siem
      .events()
      .slice(2)
      .map(({ data }) => [data.severity, data.changes[0].policy]),
  ).toEqual([
    ["high", "unintended"],
    ["low", "missing"],
    ["low", "missing"],
  ]);
  expect((await rig.api.list("/v1/events", { type: "finding" }))[0].summary).toBe(
    `${CEO}: finding changed, as the rule changed: the group ${AIDES} has no access (the intent "executives" wants them to change events)`,
  );
  await rig.api.unwatch(CEO);
  await rig.pass(HOUR);
  expect(await rig.findings()).toEqual([`${BOARD} domain:example.com unintended`]);
});

test("a denied domain is found in a rule, and in a nested group, whatever the allowances say", async () => {
  const rig = await startWithPolicy({
    allow: [{ principal: "outside.test", upTo: "writer" }],
    deny: [{ principal: "*@outside.test", reason: "Competitor" }],
  });
  await rig.change(ANN, { [`user:${EVE}`]: "freeBusyReader" });
  await rig.setMembers(TEMPS, JOIN);
  expect(rig.told()).toEqual(["calendar.acl.changed critical", "group.members.changed critical"]);
  expect(composeMessage(rig.siem.events()[0]).lines.join()).toContain("The deny list forbids");
  const denied = { policy: "denied", reason: "Competitor" };
  expect(await rig.api.list("/v1/findings")).toMatchObject([
    { calendarId: ANN, ...denied },
    { calendarId: CEO, ...denied, denied: [EVE], deniedCount: 1 },
    { calendarId: CFO, ...denied },
  ]);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  expect(await rig.findings()).toEqual([`${ANN} user:${EVE} denied`]);
});

test("a colleague who is denied under an alias is found in a group, above the harmless role and where the entry applies", async () => {
  const prepare = ({ workspace }) =>
    Object.assign(workspace.users.get(AMY), { aliases: ["a.b@example.com"] });
  const deny = [
    { principal: "a.b@example.com", above: "reader" },
    { principal: `group:${TEMPS}`, calendars: ["unit:/Sales"] },
  ];
  const rig = await startWithPolicy({ deny }, { prepare });
  await rig.setMembers(TEMPS, { [`user:${ANN}`]: "MEMBER" });
  await rig.setMembers(TEMPS, { [`user:${AMY}`]: "MEMBER" });
  await rig.change(ANN, { [`group:${STAFF}`]: "freeBusyReader" });
  expect(rig.told()).toEqual([
    "group.members.changed info",
    "group.members.changed critical",
    "calendar.acl.changed critical",
  ]);
  expect(await rig.api.list("/v1/findings")).toMatchObject([
    { calendarId: ANN, denied: [TEMPS] },
    { calendarId: CEO, denied: [AMY] },
  ]);
});

test("an acceptance of a missing rule stands until the rule comes", async () => {
  const rig = await startWithPolicy({ intents: [{ ...EXECUTIVES, calendars: [BOARD] }] });
  expect((await accept(rig, BOARD, `group:${AIDES}`)).status).toBe(200);
  await rig.change(BOARD, { "domain:example.com": "freeBusyReader" });
  expect([await rig.findings(), await endings(rig)]).toEqual([[], [undefined]]);
  await rig.change(BOARD, { [`group:${AIDES}`]: "reader" });
  expect([await rig.findings(), await endings(rig)]).toEqual([
    [`${BOARD} group:${AIDES} missing`],
    ["widened"],
  ]);
});

test("an acceptance ends when its grantee comes to be denied, or a further denied person joins", async () => {
  const rig = await startWithPolicy({}, { prepare: ({ workspace }) => workspace.setMembers(TEMPS, JOIN) });
  await accept(rig, CEO, `group:${STAFF}`);
  rig.deploy({ policy: { deny: [{ principal: EVE }, { principal: AMY }] } });
  await rig.pass(HOUR, HOUR);
  expect(await endings(rig)).toEqual(["worsened"]);
  await accept(rig, CEO, `group:${STAFF}`);
  await rig.setMembers(TEMPS, { [`user:${AMY}`]: "MEMBER" });
  expect([await endings(rig), await rig.findings()]).toEqual([
    ["outsider_joined", "worsened"],
    [`${CEO} group:${STAFF} denied`, `${CFO} group:${STAFF} denied`],
  ]);
});

test("a revert still happens when a denial outranks its policy, and a removed rule is never given back", async () => {
  const rules = { "external-details": { action: "revert" }, unintended: { action: "revert" } };
  const intents = [{ ...EXECUTIVES, calendars: [BOARD] }];
  const rig = await startWithPolicy({ rules, intents, deny: [{ principal: EVE }] });
  await rig.change(ANN, { [`user:${EVE}`]: "reader" });
  await rig.change(BOARD, { [`user:${ANN}`]: "reader", [`group:${AIDES}`]: "writer" });
  await rig.change(BOARD, { [`group:${AIDES}`]: null });
  expect(
    Object.keys({ ...rig.google.roles(ANN), ...rig.google.roles(BOARD) }).filter((id) =>
      /eve|aides/.test(id),
    ),
  ).toEqual([]);
  expect(rig.google.roles(BOARD)).not.toHaveProperty([`user:${ANN}`]);
});

test("a denied share that only the audit log saw is critical", async () => {
  const rig = await startWithPolicy({ deny: [{ principal: EVE }] }, { config: { attribution: {} } });
  rig.google.share(ANN, { [`user:${EVE}`]: "freeBusyReader" }, ANN);
  rig.google.share(ANN, { [`user:${EVE}`]: null }, ANN);
  await rig.pass(HOUR, HOUR, HOUR, HOUR);
  expect(await rig.api.list("/v1/changes", { unobserved: true, minSeverity: "critical" })).toMatchObject([
    { policy: "denied" },
  ]);
});

test("a denied colleague is found in a group of everyone, and under an alias that they are given later", async () => {
  const rig = await startWithPolicy({ deny: [{ principal: "t.smith@example.com" }] });
  await rig.change(ANN, { "user:tom@example.com": "reader" });
  rig.google.workspace.users.get("tom@example.com").aliases = ["t.smith@example.com"];
  await rig.pass(HOUR);
  expect(await rig.findings()).toContain(`${ANN} user:tom@example.com denied`);
  await rig.setMembers(TEMPS, { "user:tom@example.com": null, customer: "MEMBER" });
  expect(await rig.api.list("/v1/findings", { calendar: CFO })).toMatchObject([
    { denied: ["everyone in the company"] },
  ]);
});
