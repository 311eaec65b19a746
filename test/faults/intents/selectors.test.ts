import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "#core/time";
import { loadInto, saved } from "#test/archives";
import { cliOf } from "#test/cli";
import { CEO, CFO } from "#test/factories";
import { EVE, JOIN, STAFF, TEMPS } from "#test/groups";
import { AIDES, AMY, ANN, BOARD, EXECS, EXECUTIVES, startWithPolicy } from "#test/intents";
import { startRig } from "#test/rig";

const needing = (...calendars) => ({ intents: [{ name: "aides", calendars, require: EXECUTIVES.require }] });
const selected = async (rig, query) =>
  (await rig.api.list("/v1/findings", query)).map(({ calendarId }) => calendarId);

test.each([
  [["c*o@example.com"], [CEO, CFO]],
  [[`owner:${CEO}`], [BOARD, CEO]],
  [["owner:Boss@example.com"], [BOARD, CEO]],
  [[`members:${EXECS}`], [BOARD, CEO]],
  [[`members:${STAFF}`], [CFO, "tom@example.com"]],
  [["unit:/sales/"], [ANN]],
  [
    ["type:secondary", "unit:/Sales/North"],
    [ANN, BOARD],
  ],
])(
  "%j selects the same in the policy and in a list, and its first findings are an onboarding",
  async (selectors, ids) => {
    const prepare = ({ workspace }) =>
      Object.assign(workspace.users.get(CEO), { aliases: ["boss@example.com"] });
    const rig = await startWithPolicy(needing(...selectors), { prepare });
    expect([await selected(rig), rig.told()]).toEqual([ids, []]);
    expect(rig.summaries).toMatchObject([{ causes: ["onboarding"], calendarCount: ids.length }]);

    rig.deploy({ policy: needing("*", ...selectors) });
    await rig.pass(MINUTE);
    const query = [...selectors.map((each) => ["calendar", each]), ["limit", 1]];
    const { items, nextCursor } = await rig.api.get("/v1/findings", query);
    const rest = nextCursor
      ? await rig.api.get("/v1/findings", [...query.slice(0, -1), ["cursor", nextCursor]])
      : { items: [] };
    expect([...items, ...rest.items].map(({ calendarId }) => calendarId)).toEqual(ids);
    const flags = selectors.flatMap((each) => ["--calendar", each]);
    const { stdout } = await cliOf(rig)("timeline", "--type", "finding.opened", "--format", "json", ...flags);
    expect(
      JSON.parse(stdout)
        .map(({ calendarId }) => calendarId)
        .sort(),
    ).toEqual(ids);
  },
);

test("a pattern matches ids, and never a group's or an owner's address", async () => {
  const rig = await startWithPolicy({
    intents: [
      ...needing("*execs@example.com", "*ceo@*").intents,
      { name: "follow", calendars: [`members:${EXECS}`] },
    ],
  });
  expect(await selected(rig)).toEqual([CEO]);
});

test("whoever joins a selected group has only their calendar judged again, with an alert and no call to Calendar", async () => {
  const rig = await startWithPolicy(needing(`members:${EXECS}`));
  const listings = rig.google.calls("acl.list").length;
  rig.calls.length = 0;
  await rig.setMembers(EXECS, { [`user:${ANN}`]: "MEMBER" });
  const judged = rig.calls.filter(({ input }) => JSON.stringify(input).includes('trigger\\":\\"judging'));
  expect([await selected(rig), judged.length, rig.google.calls("acl.list").length]).toEqual([
    [ANN, BOARD, CEO],
    1,
    listings,
  ]);
  expect(rig.siem.events()[0]).toMatchObject({
    type: "finding.opened",
    data: { calendarId: ANN, cause: "reselected" },
  });

  await rig.setMembers(EXECS, { [`user:${CEO}`]: null, [`group:${STAFF}`]: "MEMBER" });
  expect(await selected(rig)).toEqual([ANN, CFO, "tom@example.com"]);
  await rig.setMembers(TEMPS, { customer: "MEMBER" });
  expect(await selected(rig, { minSeverity: "low" })).toEqual(expect.arrayContaining([AMY, BOARD]));
  await rig.pass(DAY, DAY, HOUR);
  expect(await rig.api.get(`/v1/groups/${EXECS}`)).toMatchObject({ state: "watching" });
});

test("a join is not lost if the worker dies before it has queued the judging", async () => {
  const rig = await startWithPolicy(needing(`members:${EXECS}`));
  rig.faults.push({ action: "send", match: /ann@example.com/, fail: "before" });
  await rig.setMembers(EXECS, { [`user:${ANN}`]: "MEMBER" });
  await rig.redeliver();
  expect(await selected(rig)).toContain(ANN);
});

test("a move to another unit, and a newcomer in one, are judged and told", async () => {
  const rig = await startWithPolicy(needing("unit:/Sales"));
  await rig.move(CEO, "/Sales");
  expect([await selected(rig), rig.told()]).toEqual([
    [ANN, BOARD, CEO],
    ["finding.opened low", "finding.opened low"],
  ]);
  await rig.move(ANN, "/Salesforce");
  expect(await selected(rig)).toEqual([BOARD, CEO]);

  rig.google.workspace.addUser("new@example.com", { unit: "/Sales" }, {});
  await rig.api.watch("new@example.com");
  await rig.pass(MINUTE, HOUR);
  expect(rig.siem.events().at(-1).data).toMatchObject({ calendarId: "new@example.com", cause: "reselected" });
});

test("an allowance follows its selector, for a rule and for a group's member", async () => {
  const rig = await startWithPolicy({
    allow: [{ principal: EVE, upTo: "writer", calendars: [`members:${EXECS}`] }],
  });
  await rig.change(BOARD, { [`user:${EVE}`]: "reader" });
  await rig.setMembers(TEMPS, JOIN);
  expect([await selected(rig), rig.told()]).toEqual([
    [CFO],
    ["calendar.acl.changed info", "group.members.changed high"],
  ]);
  await rig.setMembers(EXECS, { [`user:${CEO}`]: null });
  expect([await selected(rig), rig.told().slice(2).sort()]).toEqual([
    [CEO, BOARD, CFO],
    ["finding.opened critical", "finding.opened high", "group.members.changed info"],
  ]);
});

test.each([
  ["members:exces@example.com", "Google knows no such group"],
  ["members:class_teachers@example.com", "Google hides them"],
  ["members:school@example.com", "Google hides them"],
  ["members:board@partner.example", "not one of the company's groups"],
  ["unit:/Slaes", "No user is in that unit"],
  ["owner:nobody@example.com", "knows no such person"],
])("%s is a problem, no all-clear, and an error in a list", async (selector, why) => {
  const prepare = ({ workspace }) => {
    workspace.hiddenGroups.add("class_teachers@example.com");
    workspace.setMembers("school@example.com", { "group:class_teachers@example.com": "MEMBER" });
  };
  const rig = await startWithPolicy(needing(selector), { prepare });
  const message = expect.stringContaining(why);
  expect(await rig.api.get("/v1/health")).toMatchObject({
    problems: [{ part: "selectors", error: message }],
  });
  expect(await rig.api.get("/v1/findings")).toMatchObject({
    blind: true,
    warnings: expect.arrayContaining([message]),
  });
  expect(await cliOf(rig)("findings", "--calendar", selector)).toMatchObject({ code: 2, stderr: message });
  expect((await rig.undo(CEO, "conform", { apply: true })).body.detail).toEqual(message);

  rig.deploy({ policy: {} });
  await rig.pass(MINUTE, MINUTE);
  expect(rig.told()).toEqual(["service.degraded high", "service.recovered high"]);
});

test("an id that is no calendar's is a problem until it is watched", async () => {
  const rig = await startWithPolicy(needing(CEO, "new@example.com"));
  expect((await rig.api.get("/v1/health")).problems).toMatchObject([
    { error: expect.stringContaining("new@example.com selects") },
  ]);
  rig.google.workspace.addUser("new@example.com");
  await rig.api.watch("new@example.com");
  await rig.pass(MINUTE, MINUTE);
  expect([rig.told(), await selected(rig)]).toEqual([
    ["service.degraded high", "service.recovered high", "finding.summary low"],
    [CEO, "new@example.com"],
  ]);
});

test("a list refuses a group that is not followed, a unit without `people`, and a mistyped selector", async () => {
  const rig = await startWithPolicy({});
  const refusal = async (...selectors) =>
    (await cliOf(rig)("changes", ...selectors.flatMap((each) => ["--calendar", each]))).stderr;
  expect(await refusal(`members:${AIDES}`)).toContain("follows only the groups");
  expect(await refusal(`member:${AIDES}`)).toContain('did you mean "members"');
  expect(await refusal("type:primry")).toContain('did you mean "primary"');
  expect(await refusal(CEO, "nobody@example.com")).toContain("has never been watched");
  rig.deploy({ people: false });
  expect(await refusal("unit:/Sales")).toContain("needs `people`");
});

test("an archive brings back what selected each calendar, without an alert", async () => {
  const policy = needing(`members:${EXECS}`, "unit:/Sales");
  const rig = await startWithPolicy(policy);
  await rig.setMembers(EXECS, { [`user:${CFO}`]: "MEMBER" });
  const config = { people: {}, discovery: {}, policy };
  const fresh = await startRig({
    settle: false,
    config,
    prepare: ({ workspace }) => {
      for (const key of ["users", "groups", "calendars"])
        for (const [id, each] of rig.google.workspace[key]) workspace[key].set(id, each);
    },
  });
  fresh.advance(rig.now() - fresh.now());
  await loadInto(fresh, await saved(rig.url));
  for (let ticks = 0; ticks < 4; ticks++) {
    fresh.advance(MINUTE);
    await fresh.tick();
  }
  const opened = (each) => each.api.list("/v1/events", { type: "finding" });
  expect([await opened(fresh), fresh.siem.events()]).toEqual([await opened(rig), []]);
});

test.each([
  ["a denial's pattern", { deny: [{ principal: EVE, calendars: "*@exmaple.com" }] }, "*@exmaple.com"],
  ["an intent's type", needing("type:secondary"), "type:secondary"],
  [
    "an allowance's id",
    { allow: [{ principal: EVE, calendars: [CEO, "ce@example.com"] }] },
    "ce@example.com",
  ],
])("%s that matches no calendar is a problem", async (_, policy, selector) => {
  const rig = await startRig({ config: { policy } });
  expect((await rig.api.get("/v1/health")).problems).toMatchObject([
    { part: "selectors", error: expect.stringContaining(`which calendars ${selector} selects`) },
  ]);
});

test("a destination that asks for an unknown calendar is a problem once discovery is through, until it is watched", async () => {
  const rig = await startRig({ settle: false });
  const calendars = ["cf*", "new@example.com"];
  rig.deploy({ discovery: {}, alerts: [{ ...rig.siem.destination, calendars }] });
  const pass = async () => {
    rig.advance(MINUTE);
    await rig.tick();
    return rig.siem.events().map(({ type, data }) => `${type} ${data.part}: ${data.error}`);
  };
  const error = "The destination siem asks for new@example.com, which matches no watched calendar.";
  expect([await pass(), await pass()]).toEqual([[], [`service.degraded filters: ${error}`]]);
  expect((await rig.api.get("/v1/findings")).blind).toBe(false);
  rig.google.workspace.addUser("new@example.com");
  await rig.api.watch("new@example.com");
  expect((await pass()).at(-1)).toBe(`service.recovered filters: ${error}`);
});
