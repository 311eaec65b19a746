import { expect, test } from "vitest";
import { DAY, MINUTE } from "#core/time";
import { cliOf } from "#test/cli";
import { testClock } from "#test/clock";
import { CEO } from "#test/factories";
import { FINANCE, HEIR, LEAVER, shared, staff, startFirm } from "#test/firm";
import { startRig } from "#test/rig";

const [ROTA, LAUNCHES, AUDITS] = ["rota", "launches", "audits"].map(shared);
const offboard = (rig, ...flags) => cliOf(rig)("offboard", LEAVER, "--format", "json", ...flags);
const steps = ({ stdout }) =>
  JSON.parse(stdout).map(({ calendarId, op, status }) => `${calendarId} ${op} ${status}`);
const ownerOf = (rig, id) => rig.google.workspace.calendars.get(id).dataOwner;
const holding = (rig) =>
  [...rig.google.workspace.calendars.keys()].filter((id) => rig.google.roles(id)[`user:${LEAVER}`]);

test("offboard shows all that a leaver holds, and without an heir leaves their own calendars alone", async () => {
  const rig = await startFirm();
  const applied = await offboard(rig, "--apply");
  for (const text of [
    "owns 2 secondary calendars",
    `"Rota", used by ${staff(1)}, ${staff(5)}`,
    '"Launches", used by nobody else',
    "has a rule on 2 other calendars",
    `  ${FINANCE}`,
    "Google deletes 2 calendars with this account",
  ])
    expect(applied.stderr).toContain(text);
  expect([applied.code, holding(rig)]).toEqual([1, [LEAVER, ROTA, LAUNCHES]]);
  expect([...rig.google.oauth.requestedScopes]).not.toContain("calendar.calendars");
});

test.each([false, true])(
  "their calendars are handed over before their rules go, and stay watched (suspended: %s)",
  async (suspended) => {
    const rig = await startFirm();
    Object.assign(rig.google.workspace.users.get(LEAVER), { suspended });
    await rig.pass(DAY, MINUTE, MINUTE);
    const handing = (id, status) => ["insert", "transfer", "delete"].map((op) => `${id} ${op} ${status}`);
    const all = (status) => [
      `${AUDITS} delete ${status}`,
      ...handing(LAUNCHES, status),
      ...handing(ROTA, status),
      `${staff(1)} delete ${status}`,
    ];
    expect([steps(await offboard(rig, "--transfer-to", HEIR)), ownerOf(rig, ROTA)]).toEqual([
      all("planned"),
      LEAVER,
    ]);
    const applied = await offboard(rig, "--transfer-to", HEIR, "--apply", "--reason", "Left");
    expect([applied.code, steps(applied)]).toEqual([0, all("done")]);
    expect([
      holding(rig),
      ownerOf(rig, ROTA),
      (await offboard(rig, "--transfer-to", HEIR, "--apply")).stdout,
    ]).toEqual([[LEAVER], HEIR, "[]\n"]);

    await rig.pass(MINUTE, DAY, MINUTE);
    await rig.change(ROTA, { default: "reader" });
    expect([rig.told().at(-1), await rig.api.calendar(ROTA)]).toMatchObject([
      "calendar.acl.changed critical",
      { state: "watching", dataOwner: HEIR },
    ]);
  },
);

test("a transfer that Google refuses, or whose calendar has another owner by now, keeps the leaver's rule", async () => {
  const rig = await startFirm();
  rig.google.faults.add({
    method: "calendars.transferOwnership",
    calendarId: ROTA,
    error: "forbidden",
    times: 9,
  });
  rig.google.workspace.calendars.get(LAUNCHES).dataOwner = CEO;
  const applied = await offboard(rig, "--transfer-to", HEIR, "--apply");
  expect(steps(applied)).toEqual(
    expect.arrayContaining([
      `${ROTA} transfer failed`,
      `${ROTA} delete skipped`,
      `${LAUNCHES} transfer skipped`,
    ]),
  );
  expect([applied.code, holding(rig), ownerOf(rig, LAUNCHES)]).toEqual([1, [LEAVER, ROTA, LAUNCHES], CEO]);
});

test("a worker that dies just after a transfer does not repeat it", async () => {
  const rig = await startFirm();
  rig.faults.push({
    action: "put",
    match: new RegExp(`CALENDAR#${ROTA}.*"dataOwner":"${HEIR}"|"dataOwner":"${HEIR}".*CALENDAR#${ROTA}`),
    fail: "before",
  });
  const applying = offboard(rig, "--transfer-to", HEIR, "--apply");
  await expect.poll(() => rig.failed.length, { timeout: 20_000 }).toBe(1);
  await rig.redeliver();
  expect([(await applying).code, rig.google.calls("calendars.transferOwnership").length]).toEqual([0, 2]);
});

test("nothing is written while transfer is off, or for an heir who cannot be one", async () => {
  const rig = await startFirm({ undo: { enabled: true } });
  expect(await offboard(rig, "--transfer-to", HEIR, "--apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("transfer: true"),
  });
  for (const heir of [LEAVER, "nobody@example.com", FINANCE, "eve@rival.example"])
    expect((await offboard(rig, "--transfer-to", heir)).code, heir).toBe(2);
  expect(await rig.api.list("/v1/actions")).toEqual([]);
});

test("revoke can spare what was accepted, and every write takes a reason", async () => {
  const rig = await startFirm();
  const cli = cliOf(rig);
  await cli("accept", staff(0), "rep0@supplier.example", "--reason", "Known");
  await cli("revoke", "rep0@supplier.example", "--keep-accepted", "--apply", "--reason", "a");
  expect(
    await rig.api.list("/v1/access", { principal: "rep0@supplier.example", shared: false }),
  ).toMatchObject([{ calendarId: staff(0) }]);
  await cli("unaccept", staff(0), "*", "--reason", "b & c");
  await cli("unwatch", CEO, "--reason", "d");
  await cli("watch", CEO, "--reason", "e");
  await cli("grant", CEO, HEIR, "reader", "--apply", "--reason", "f");
  await cli("restore", CEO, "--to", "1", "--apply", "--reason", "g");
  expect([...new Set((await rig.api.list("/v1/activity")).flatMap(({ reason }) => reason ?? []))]).toEqual([
    "g",
    "f",
    "e",
    "d",
    "b & c",
    "a",
  ]);
});

test("a bulk write waits for room in Google's quota for one user", async () => {
  const rules = Object.fromEntries(
    Array.from({ length: 400 }, (_, index) => [`user:p${index}@old.example`, "reader"]),
  );
  // The waits move the clock, but use up none of the worker's time, so that one invocation does it all.
  const clock = { ...testClock(), sleep: async (time) => rig.advance(time) };
  const rig = await startRig({
    clock,
    config: { undo: { enabled: true } },
    prepare: (google) => google.share(CEO, rules),
  });
  const revoked = await cliOf(rig)("revoke", "*@old.example", "--apply");
  expect([revoked.code, Object.keys(rig.google.roles(CEO)).length, rig.google.quotas.exceeded]).toEqual([
    0, 1, 0,
  ]);
});

test("an unwatched calendar of theirs, and an address that nothing names, are no success", async () => {
  const rig = await startFirm();
  await cliOf(rig)("unwatch", ROTA);
  expect(await offboard(rig, "--transfer-to", HEIR, "--apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Google may delete it with this account: "Rota"'),
  });
  expect((await cliOf(rig)("offboard", "anne@example.com")).stderr).toContain("Check the address");
});
