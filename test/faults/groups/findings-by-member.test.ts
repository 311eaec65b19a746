import { expect, test } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { cliOf } from "#test/cli";
import { CEO, CFO } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS, withEve } from "#test/groups";

const ZED = "zed@last.test";
const CROWD = Array.from({ length: 25 }, (_, index) => `a${index}@crowd.test`);
const joining = (addresses) => Object.fromEntries(addresses.map((each) => [`user:${each}`, "MEMBER"]));

/** Zed sorts after more outsiders than a finding names. */
function withCrowd(google) {
  nestedCompany(google);
  google.workspace.setMembers(TEMPS, joining([...CROWD, ZED]));
}

const calendarsOf = async (rig, query) =>
  (await rig.api.list("/v1/findings", query)).map(({ calendarId }) => calendarId).sort();

async function counts(rig, by, ...flags) {
  const { stdout } = await cliOf(rig)("findings", "--by", by, "--format", "json", ...flags);
  return Object.fromEntries(JSON.parse(stdout).map((row) => [row[by], row.findings]));
}

test("the findings that let an outsider in through a group are found, and filed under them", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  for (const query of [{ principal: EVE }, { principal: "outside.test" }, { domain: "outside.test" }])
    expect(await calendarsOf(rig, query)).toEqual([CEO, CFO]);
  expect(await calendarsOf(rig, { principal: STAFF })).toEqual([CEO, CFO]);
  expect(await calendarsOf(rig, { principal: "tom@example.com" })).toEqual([]);
  expect(await calendarsOf(rig, { principal: EVE, policy: "external-write" })).toEqual([CEO]);
  expect(await counts(rig, "domain")).toEqual({ "outside.test": 2 });
  expect(await counts(rig, "principal")).toEqual({ [EVE]: 2, [`group:${STAFF}`]: 2 });
  expect((await cliOf(rig)("findings", "--principal", EVE, "--fail-on", "high")).code).toBe(1);
});

test("so are those of an outsider whom the finding only counts, also at a past time", async () => {
  const rig = await startWithGroups({ prepare: withCrowd });
  expect((await rig.api.list("/v1/findings"))[0].outsiders).not.toContain(ZED);
  expect(await calendarsOf(rig, { principal: ZED })).toEqual([CEO, CFO]);
  expect(await counts(rig, "domain")).toEqual({ "crowd.test": 2, "last.test": 2 });
  expect(await counts(rig, "principal", "--domain", "last.test")).toEqual({
    [ZED]: 2,
    [`group:${STAFF}`]: 2,
  });

  const at = iso(rig.now());
  await rig.setMembers(TEMPS, { [`user:${ZED}`]: null, ...JOIN });
  expect(await calendarsOf(rig, { principal: ZED })).toEqual([]);
  expect(await calendarsOf(rig, { principal: EVE, at })).toEqual([]);
  // The groups are no longer followed once no rule names them.
  for (const id of [CEO, CFO]) await rig.change(id, { [`group:${STAFF}`]: null });
  await rig.pass(DAY, DAY, HOUR);
  expect(await calendarsOf(rig, { domain: "last.test", at })).toEqual([CEO, CFO]);
  expect(await counts(rig, "domain", "--at", at)).toEqual({ "crowd.test": 2, "last.test": 2 });
});

test("an outsider is not filed where they are allowed, unless they were not at the time", async () => {
  const rig = await startWithGroups({ prepare: withCrowd });
  const at = iso(rig.now());
  rig.deploy({
    policy: { allow: [{ principal: ZED, upTo: "reader", calendars: [CFO], reason: "Auditor" }] },
  });
  await rig.pass(HOUR, HOUR);
  expect(await calendarsOf(rig, { principal: ZED })).toEqual([CEO]);
  expect(await calendarsOf(rig, { principal: ZED, at })).toEqual([CEO, CFO]);
});

test("a denied colleague is found in a group, among however many", async () => {
  const denied = [...CROWD, ZED].map((address) => address.replace(/@.*/, "@example.com"));
  const prepare = (google) => {
    nestedCompany(google);
    for (const address of denied) google.workspace.addUser(address);
    google.workspace.setMembers(TEMPS, joining(denied));
  };
  const deny = denied.map((principal) => ({ principal, calendars: [CFO] }));
  const rig = await startWithGroups({ prepare, config: { policy: { deny } } });
  expect(await calendarsOf(rig, { principal: "zed@example.com" })).toEqual([CFO]);
  expect(await calendarsOf(rig, { principal: "tom@example.com" })).toEqual([]);
});

test("at a past time, `members:` selects by the members of that time", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  const calendar = `members:${STAFF}`;
  const before = iso(rig.now());
  await rig.setMembers(STAFF, { [`user:${CFO}`]: null, [`user:${CEO}`]: "MEMBER" });
  expect(await calendarsOf(rig, { calendar })).toEqual([CEO]);
  expect(await calendarsOf(rig, { calendar, at: before })).toEqual([CFO]);

  for (const id of [CEO, CFO]) await rig.change(id, { [`group:${STAFF}`]: null });
  await rig.pass(DAY, DAY, HOUR);
  expect(await calendarsOf(rig, { calendar, at: before })).toEqual([CFO]);
  await expect(calendarsOf(rig, { calendar, at: iso(rig.now() - MINUTE) })).rejects.toThrow(
    "are not known since",
  );
});

test("a group that had not been read by then is refused, and not taken for empty", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  const at = iso(rig.now());
  rig.google.workspace.setMembers("board@example.com", joining([CEO]));
  await rig.pass(HOUR);
  await rig.change(CFO, { "group:board@example.com": "reader" });
  await rig.pass(MINUTE);
  const calendar = "members:board@example.com";
  expect(await calendarsOf(rig, { calendar })).toEqual([CEO]);
  await expect(calendarsOf(rig, { calendar, at })).rejects.toThrow("cannot tell which calendars");
});

test("an outsider whom a finding does not name is found also if the rule spells an alias of the group", async () => {
  const outsiders = Array.from({ length: 30 }, (_, index) => `guest${index + 10}@partner.example`);
  const prepare = ({ workspace }) => {
    workspace.setMembers(STAFF, joining(outsiders));
    workspace.groupAliases.set("team@example.com", STAFF);
    workspace.share(CEO, { "group:team@example.com": "reader" });
  };
  const rig = await startWithGroups({ prepare });
  await rig.pass(MINUTE, MINUTE);
  const [{ outsiders: named }] = await rig.api.list("/v1/findings");
  const principal = outsiders.find((each) => !named.includes(each));
  expect(await calendarsOf(rig, { principal })).toEqual([CEO]);
});
