import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { loadInto, saved } from "#test/archives";
import { cliOf } from "#test/cli";
import { ACCOMPLICE, CROOK, FINANCE, HEIR, intrude, shared, staff, startFirm, VICTIM } from "#test/firm";
import { startRig } from "#test/rig";

const lines = ({ stdout }, ...fields) =>
  JSON.parse(stdout)
    .map((item) => fields.map((field) => item[field]).join(" "))
    .sort();

test("the timeline has all that the account did, and what may be related", async () => {
  const rig = await startFirm();
  const asked = ["timeline", "--actor", VICTIM, "--since", await intrude(rig)];
  const own = await cliOf(rig)(...asked, "--format", "json");
  expect(lines(own, "type", "calendarId", "ruleId")).toEqual([
    `calendar.shared ${shared("drop")} user:${CROOK}`,
    `member.added group:${FINANCE} user:${VICTIM}`,
    `rule.changed ${shared("deals")} user:${staff(2)}`,
    `rule.changed ${VICTIM} user:${CROOK}`,
    `rule.granted ${shared("deals")} user:${CROOK}`,
    `rule.granted ${shared("travel")} default`,
    `rule.granted ${VICTIM} user:${CROOK}`,
    `rule.revoked ${shared("deals")} user:${HEIR}`,
  ]);
  expect(own.stderr).toMatch(/audit log has been read up to 20.*3 events may be related/s);
  expect(lines(await cliOf(rig)(...asked, "--related", "--format", "json"), "calendarId", "related")).toEqual(
    [
      `${shared("deals")} ${CROOK} had been let in by ${VICTIM}`,
      `${shared("drop")} The calendar is new to aclwatch, and ${VICTIM} could manage the calendar`,
      `${shared("travel")} Nobody is known to have done it, and ${VICTIM} could manage the calendar`,
    ],
  );
  expect((await cliOf(rig)(...asked)).stdout).toContain("had been let in by");
  expect([await rig.api.list("/v1/changes", { unobserved: true }), rig.told().join()]).toEqual([
    [],
    expect.not.stringContaining("unobserved"),
  ]);

  const fresh = await startRig({ settle: false });
  fresh.advance(rig.now() - fresh.now());
  await loadInto(fresh, await saved(rig.url));
  expect(await fresh.api.list("/v1/events", { type: "calendar.shared" })).toMatchObject([
    { actor: { email: VICTIM } },
  ]);
});

test("undo takes each change back, leaves what others changed since, lists the rest, and is safe to repeat", async () => {
  const rig = await startFirm();
  const ids = [VICTIM, shared("deals")];
  const before = ids.map((id) => rig.google.roles(id));
  const since = await intrude(rig);
  const undo = (...flags) =>
    cliOf(rig)("undo", "--actor", VICTIM, "--since", since, "--format", "json", ...flags);
  const plan = await undo();
  expect(lines(plan, "calendarId", "ruleId", "after", "status")).toEqual([
    `${shared("deals")} user:${HEIR} writer planned`,
    `${shared("deals")} user:${CROOK}  planned`,
    `${shared("deals")} user:${staff(2)} reader planned`,
    `${shared("drop")} user:${CROOK}  planned`,
    `${VICTIM} user:${CROOK}  planned`,
  ]);
  for (const text of [
    "audit log has been read up to",
    `Left alone, as it has been changed since: "Travel"`,
    `By hand: remove ${VICTIM} from ${FINANCE}`,
    'look at "Drop"',
    "add --related",
  ])
    expect(plan.stderr).toContain(text);

  expect((await undo("--apply", "--reason", "Incident 7")).code).toBe(0);
  expect(rig.google.roles(shared("deals"))).toHaveProperty([`user:${ACCOMPLICE}`]);
  expect(lines(await undo("--related", "--apply"), "ruleId", "status")).toEqual(
    Array(2).fill(`user:${ACCOMPLICE} done`),
  );
  expect([
    ids.map((id) => rig.google.roles(id)),
    rig.google.roles(shared("travel")).default,
    rig.google.roles(HEIR)[`user:${staff(3)}`],
  ]).toEqual([before, "freeBusyReader", "reader"]);
  expect(await undo("--related", "--apply")).toMatchObject({ code: 0, stdout: "[]\n" });

  expect((await cliOf(rig)("timeline", "--type", "request")).stdout).toContain("reason: Incident 7");
  expect(
    (await cliOf(rig)("report", "--since", since, "--until", new Date(rig.now()).toISOString())).stdout,
  ).toContain(": Incident 7");
});

test("a rule that has changed with no push is skipped", async () => {
  const rig = await startFirm();
  const since = await intrude(rig);
  rig.google.workspace.calendars.get(VICTIM).rules.set(`user:${CROOK}`, "freeBusyReader");
  const applied = await cliOf(rig)(
    "undo",
    "--actor",
    VICTIM,
    "--since",
    since,
    "--apply",
    "--format",
    "json",
  );
  expect([applied.code, lines(applied, "calendarId", "status").at(-1)]).toEqual([1, `${VICTIM} skipped`]);
});

const [DEALS, TRAVEL] = ["deals", "travel"].map(shared);

/** Makes the changes, five minutes apart, and returns a function that runs `undo` for them. */
async function after(rig, ...changes) {
  await rig.pass(HOUR);
  const since = new Date(rig.now()).toISOString();
  for (const change of changes) {
    await (Array.isArray(change) ? rig.change(...change) : change());
    await rig.pass(5 * MINUTE);
  }
  return (...flags) => cliOf(rig)("undo", "--actor", VICTIM, "--since", since, "--format", "json", ...flags);
}

test("access that a related change gave is never given back", async () => {
  const rig = await startFirm();
  const undo = await after(
    rig,
    [DEALS, { [`user:${CROOK}`]: "owner" }, VICTIM],
    [DEALS, { [`user:${ACCOMPLICE}`]: "owner" }, CROOK],
    [DEALS, { [`user:${ACCOMPLICE}`]: null }, VICTIM],
  );
  expect(lines(await undo(), "op", "ruleId")).toEqual([`delete user:${CROOK}`]);
});

test("a colleague's work elsewhere is not related, and a share onward through a domain's rule is", async () => {
  const rig = await startFirm();
  const undo = await after(
    rig,
    [DEALS, { [`user:${HEIR}`]: "owner" }, VICTIM],
    [shared("runions"), { "user:eve@rival.example": null }, HEIR],
    [TRAVEL, { "domain:evil.example": "owner" }, VICTIM],
    [TRAVEL, { "user:x@worse.example": "writer" }, CROOK],
  );
  expect(lines(await undo("--related"), "op", "ruleId")).toEqual([
    "delete domain:evil.example",
    "delete user:x@worse.example",
    `update user:${HEIR}`,
  ]);
});

test("a share that only the audit log saw is looked for at Google", async () => {
  const rig = await startFirm();
  rig.google.refuse(DEALS);
  const undo = await after(rig, [DEALS, { [`user:${CROOK}`]: "owner" }, VICTIM], () => rig.pass(HOUR, HOUR));
  expect((await undo("--apply")).code).toBe(1);
  rig.google.faults.clear();
  await rig.pass(HOUR, HOUR, MINUTE);
  expect(lines(await undo("--apply"), "op", "ruleId", "status")).toEqual([`delete user:${CROOK} done`]);
});

test("from before a first listing, a colleague's rule is left to be mended by hand", async () => {
  const rig = await startFirm();
  const undo = await after(
    rig,
    () => {
      const rules = {
        [`user:${VICTIM}`]: "owner",
        [`user:${HEIR}`]: "reader",
        [`user:${staff(7)}`]: "reader",
      };
      rig.google.workspace.addCalendar(shared("old"), rules, { name: "Old", dataOwner: VICTIM });
      rig.google.share(shared("old"), { [`user:${HEIR}`]: "writer", [`user:${staff(7)}`]: null }, VICTIM);
    },
    () => rig.pass(MINUTE, MINUTE),
  );
  const { stderr, stdout } = await undo();
  expect(stdout).toBe("[]\n");
  for (const text of [`${HEIR} was allowed to change events`, `${staff(7)} was removed`])
    expect(stderr).toContain(text);
});

test("the shares of new calendars are among an account's changes, and are taken back", async () => {
  const rig = await startFirm();
  await rig.pass(HOUR);
  const since = new Date(rig.now()).toISOString();
  await rig.change(VICTIM, { [`user:${CROOK}`]: "reader" }, VICTIM);
  const drops = Array.from({ length: 6 }, (_, index) => shared(`drop${index}`));
  for (const id of drops) {
    rig.google.workspace.addCalendar(id, { [`user:${VICTIM}`]: "owner" }, { name: id, dataOwner: VICTIM });
    rig.google.workspace.share(id, { [`user:${CROOK}`]: "reader" }, VICTIM);
  }
  await rig.pass(5 * MINUTE, MINUTE, MINUTE, 5 * MINUTE);
  const ask = (...command) => cliOf(rig)(...command, "--since", since, "--format", "json");
  const all = [...drops, VICTIM];
  expect(lines(await ask("timeline", "--actor", VICTIM), "calendarId")).toEqual(all);
  expect(lines(await ask("undo", "--actor", VICTIM), "calendarId")).toEqual(all);
  for (const filter of [["--actor", VICTIM], ["--principal", CROOK], []])
    expect(lines(await ask("changes", ...filter), "calendarId", "version")).toEqual([
      ...drops.map((id) => `${id} 0`),
      `${VICTIM} 2`,
    ]);

  rig.calls.length = 0;
  await rig.api.get("/v1/changes");
  expect(JSON.stringify(rig.calls)).not.toContain("GAP-START");
});
