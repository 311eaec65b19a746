// A write says "done" or "nothing to do" only of what aclwatch has just seen.

import { createServer, request } from "node:http";
import { expect, test } from "vitest";
import { DAY, HOUR, iso } from "#core/time";
import { listen } from "#local/listen";
import { cliAt, cliOf } from "#test/cli";
import { START, testClock } from "#test/clock";
import { CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS, withEve } from "#test/groups";
import { startRig } from "#test/rig";
import { closing } from "#test/servers";

const undo = { enabled: true };

async function start(config = {}, clock = undefined) {
  const rig = await startRig({ clock, config: { undo, ...config } });
  return Object.assign(rig, {
    cli: cliOf(rig),
    unpushed(roles) {
      rig.google.channels.drop = 1;
      rig.google.share(CEO, roles);
    },
  });
}

test("a restore also takes back a grant whose push was dropped", async () => {
  const rig = await start();
  const baseline = rig.google.roles(CEO);
  await rig.change(CEO, { default: "reader" });
  rig.unpushed({ [OUTSIDER]: "writer" });
  const { code, stdout } = await rig.cli("restore", CEO, "--to", "1", "--apply");
  expect([code, stdout.match(/ done/g).length, rig.google.roles(CEO)]).toEqual([0, 2, baseline]);
});

test("a plan lists the calendar too, and across calendars it says how old the oldest listing is", async () => {
  const rig = await start({ calendars: [CEO, CFO] });
  const { checkedAt } = await rig.api.calendar(CEO);
  rig.advance(HOUR);
  await rig.sync(CFO);
  rig.unpushed({ [OUTSIDER]: "writer" });
  expect((await rig.cli("revoke", OUTSIDER)).stderr).toMatch(
    new RegExp(`oldest listing is from ${checkedAt}.*Nothing to do, as far as aclwatch has seen`, "s"),
  );
  expect((await rig.cli("revoke", OUTSIDER, "--calendar", CEO)).stdout).toContain(`delete  ${OUTSIDER}`);
});

test("a grant that is made during the writes keeps a restore from passing for done", async () => {
  const rig = await start();
  await rig.change(CEO, { default: "reader" });
  rig.google.faults.add({ method: "acl.delete", after: () => rig.unpushed({ [OUTSIDER]: "writer" }) });
  expect(await rig.cli("restore", CEO, "--to", "1", "--apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`still differs in 1 rule: ${OUTSIDER}`),
  });
  expect(await rig.api.list("/v1/activity")).toMatchObject([{ outcome: "failed" }]);
});

test("if Google refuses the listing after the writes, the outcome is not known", async () => {
  const rig = await start();
  await rig.change(CEO, { default: "reader" });
  rig.google.faults.add({ method: "acl.delete", after: () => rig.google.refuse(CEO) });
  expect(await rig.cli("revoke", "public", "--apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("could not be listed after the writes"),
  });
  expect(await rig.api.list("/v1/activity")).toMatchObject([{ outcome: "unknown" }]);
});

test("a lost reply is found out, and nothing is written or recorded twice", async () => {
  const rig = await start();
  await rig.change(CEO, { default: "reader" });
  let writes = 0;
  const proxy = createServer((incoming, outgoing) => {
    const { headers, method, url } = incoming;
    const pass = (reply) =>
      method === "POST" && writes++ === 0 ? incoming.socket.destroy() : reply.pipe(outgoing);
    incoming.pipe(request(rig.url + url, { headers, method }, pass));
  });
  const cli = cliAt(closing(await listen(proxy)).url);
  expect(await rig.working(cli("restore", CEO, "--to", "1", "--from", "2", "--apply"))).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/not known whether anything was written.*1 done/s),
  });
  expect([writes, await rig.api.list("/v1/actions"), await rig.api.list("/v1/activity")]).toMatchObject([
    2,
    [{}],
    [{}],
  ]);
});

test("exactly the chosen rules are written, and the same person's others are offered", async () => {
  const rig = await start();
  const dotted = "user:eve.sample@gmail.com";
  const plain = "user:evesample@gmail.com";
  await rig.change(CEO, { [dotted]: "reader", [plain]: "writer" });
  expect((await rig.undo(CEO, "revoke", { rules: [dotted], apply: true })).body).toMatchObject({
    steps: [{ ruleId: dotted, status: "done" }],
    related: [{ ruleId: plain }],
    remaining: [],
  });
  expect(rig.google.roles(CEO)[plain]).toBe("writer");
  for (const body of [{}, { rules: ["evesample@gmail.com"] }, { rules: [plain], principal: plain }])
    expect((await rig.undo(CEO, "revoke", body)).status).toBe(400);
});

test("a calendar that is not watched says so in place of offering --apply", async () => {
  const rig = await start();
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.api.unwatch(CEO);
  for (const args of [
    ["restore", CEO, "--to", "1"],
    ["revoke", OUTSIDER],
  ]) {
    const { stderr } = await rig.cli(...args);
    expect(stderr).toContain(`aclwatch watch ${CEO}`);
    expect(stderr).not.toContain("--apply");
  }
  await rig.api.watch(CEO);
  expect((await rig.cli("restore", CEO, "--to", "1", "--apply")).code).toBe(0);
});

test("a time is taken wherever a version is", async () => {
  // The command line finds "yesterday" by the machine's clock.
  const rig = await start({}, testClock(Date.now()));
  await rig.change(CEO, { [`user:${CFO}`]: "reader" });
  const then = iso(rig.now());
  rig.advance(DAY);
  await rig.change(CEO, { default: "reader" });
  expect((await rig.cli("show", CEO, "--version", then)).stderr).toContain("version 2");
  expect((await rig.cli("restore", CEO, "--to", "yesterday")).stderr).toContain("its history begins at");
  expect((await rig.cli("restore", CEO, "--to", "1", "--from", then)).stderr).toContain(
    "has changed since that plan",
  );
  expect(await rig.cli("restore", CEO, "--to", then, "--apply")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Restore version 2"),
  });
  expect((await rig.undo(CEO, "restore", { version: "today" })).body).toMatchObject({
    summary: "Restore version 4",
  });
});

test("a removal names every group that must be left", async () => {
  const PROJECT = "project@example.com";
  const prepare = (google) => {
    nestedCompany(google);
    for (const group of [STAFF, TEMPS, PROJECT]) google.workspace.setMembers(group, JOIN);
    google.workspace.setMembers(TEMPS, { [`group:${PROJECT}`]: "MEMBER" });
  };
  const rig = await startWithGroups({ prepare });
  await rig.pass(HOUR);
  const paths = [[PROJECT, TEMPS, STAFF], [STAFF], [TEMPS, STAFF]];
  expect(await rig.api.list("/v1/access", { principal: EVE })).toMatchObject(
    Array(2).fill({ through: [STAFF], paths }),
  );
  const { stderr } = await cliOf(rig)("revoke", EVE);
  expect(stderr).toContain(`Remove ${EVE} from: ${PROJECT}, ${STAFF}, ${TEMPS}.`);
  expect(stderr).toContain(
    `Through ${TEMPS}, which is in ${STAFF}, they keep access to ${CEO} (change events), ${CFO} (see event details).`,
  );
});

test("what is a leaver's own comes first, and what everyone has is summed up", async () => {
  const LEAVER = "leaver@example.com";
  const ALL = "all@example.com";
  const users = Object.keys(manyRoles(30)).map((id) => id.slice(5));
  const prepare = ({ workspace }) => {
    workspace.addUser(LEAVER);
    workspace.setMembers(ALL, { customer: "MEMBER" });
    for (const user of users) workspace.addUser(user, {}, { "domain:example.com": "freeBusyReader" });
    workspace.calendars.get(CEO).rules.set(`group:${ALL}`, "reader");
    workspace.calendars.get(users.at(-1)).rules.set(`user:${LEAVER}`, "writer");
  };
  const rig = await startWithGroups({ config: { calendars: [CEO, ...users] }, prepare });
  const cli = cliOf(rig);
  expect((await cli("access", LEAVER)).stdout.trim().split("\n").slice(1)).toEqual([
    expect.stringMatching(/^u0029@example.com +writer/),
    "What everyone in the company has, they have too: to see event details on 1 calendar.",
    "What everyone at example.com has, they have too: to see free/busy times on 30 calendars.",
    "--shared lists those.",
  ]);
  const count = async (...args) =>
    JSON.parse((await cli("access", LEAVER, "--format", "json", ...args)).stdout).length;
  expect([
    await count(),
    await count("--shared"),
    await count("--shared", "--since", iso(START - DAY)),
  ]).toEqual([32, 31, 31]);
  const { stderr } = await cli("revoke", LEAVER);
  expect([stderr.match(/Note:/g).length, stderr.includes("never edits a group")]).toEqual([3, false]);
});

test("a removal names the access that only its own listing has shown", async () => {
  const prepare = (google) => [withEve(google), google.share(CEO, { [`group:${STAFF}`]: null })];
  const rig = await startWithGroups({ config: { undo }, prepare });
  rig.google.channels.drop = 1;
  rig.google.share(CEO, { [`group:${STAFF}`]: "writer" });
  expect((await cliOf(rig)("revoke", EVE, "--calendar", CEO, "--apply")).stderr).toContain(
    `Remove ${EVE} from: ${TEMPS}.`,
  );
});
