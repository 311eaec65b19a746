import { expect, test } from "vitest";
import { DAY, iso, MINUTE } from "#core/time";
import { CEO, CFO } from "#test/factories";
import { DESK, mailServer } from "#test/mail";
import { scan } from "#test/table";
import { byId, openingsSentBy, released, upgraded } from "#test/upgraded";

test.each([
  ["at once", [MINUTE, 3 * DAY], undefined],
  ["after an allowance has ended", [3 * DAY], undefined],
  [
    "with a crash after a first judgement",
    [MINUTE, 3 * DAY],
    { action: "put", match: /JUDGEMENT#bob/, fail: "after" },
  ],
])("an upgrade %s sends what was owed, under the same ids, and nothing else", async (_, waits, fault) => {
  const rig = await upgraded();
  expect(await rig.api.list("/v1/findings")).toMatchObject(released.findings);
  if (fault) rig.faults.push({ ...fault });
  for (const wait of [...waits, MINUTE]) {
    rig.advance(wait);
    await rig.invoke("renew").catch((error) => expect(error.message).toContain("Injected"));
    await rig.redeliver();
  }
  expect(openingsSentBy(rig)).toEqual(released.later.alerts.toSorted(byId));
  expect(await rig.api.list("/v1/findings")).toMatchObject(released.later.findings);
  expect(await rig.api.list("/v1/findings", { state: "accepted" })).toMatchObject(released.later.accepted);
  const counts = (await rig.api.get("/v1/overview")).findings.map(({ count }) => count);
  expect(counts.reduce((a, b) => a + b)).toBe(released.later.findings.length);
  expect((await scan(rig)).filter(({ pk, judgement }) => pk.startsWith("FINDING#") && !judgement)).toEqual(
    [],
  );
});

test("past findings begin at the upgrade, and answers say so", async () => {
  const rig = await upgraded();
  await rig.tick();
  expect(await rig.api.get("/v1/findings", { at: iso(rig.now()) })).toMatchObject({
    blind: false,
    warnings: [],
  });
  for (const query of [{}, { calendar: CEO }])
    expect(await rig.api.get("/v1/findings", { at: iso(rig.now() - 60 * MINUTE), ...query })).toMatchObject({
      items: [],
      blind: true,
      warnings: expect.arrayContaining([expect.stringContaining("Earlier ones are not known")]),
    });
});

test("an upgrade mails no owner of what was known before, but does of a calendar that is new", async () => {
  const smtp = await mailServer();
  const alerts = [{ name: "mail", type: "email", to: [DESK, "owner"] }];
  const rig = await upgraded({ mail: smtp.settings, alerts });
  for (let ticks = 0; ticks < 4; ticks++) {
    await rig.tick();
    rig.advance(6 * MINUTE);
    await rig.redeliver();
  }
  expect(smtp.to(DESK)).not.toEqual([]);
  expect(smtp.mails.filter(({ recipients }) => !recipients.includes(DESK))).toMatchObject([
    { recipients: [CFO], subject: expect.stringMatching(/your calendar "Mergers"$/) },
  ]);
});
