// The first day, a stolen account and a leaver, on a company of 134 calendars.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { TOKENS } from "#test/api";
import { inspect, openPage, PHONE } from "#test/browser";
import { CROOK, HEIR, intrude, LEAVER, shared, startFirm, VICTIM } from "#test/firm";

async function open(rig, hash, options) {
  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_ADMIN_TOKEN}`, options);
  await page.see("Open findings");
  await page.goto(`${rig.url}/#/${hash}`);
  return {
    page,
    click: (name) => page.getByRole("button", { name, exact: true }).click(),
    workUntil: (text) =>
      expect.poll(() => rig.drain().then(() => page.getByText(text).count()), { timeout: 40_000 }).toBe(1),
  };
}

test("a whole group of findings is decided at once, beyond one page", async () => {
  const rig = await startFirm();
  const { click, page, workUntil } = await open(rig, "findings?by=domain");
  await page.see("7 critical");
  await inspect(page, "findings-by-domain");
  await click("Accept: partner.example");
  await page.getByLabel("Reason").fill("Joint venture");
  await click("Accept");
  await workUntil("Accepted 122 findings: 122 low.");
  await click("Remove: private.example");
  await workUntil("This will change the sharing of 31 calendars");
  await page.getByLabel("Reason, for the record").fill("Private addresses");
  await inspect(page, "remove-a-group");
  await click("Apply 31 steps");
  await workUntil("31 of 31 steps done.");
  await click("Close");
  expect([(await rig.findings()).length, (await rig.api.list("/v1/actions"))[0].reason]).toEqual([
    103,
    "Private addresses",
  ]);
  await page.getByRole("link", { name: "rival.example", exact: true }).click();
  await page.see("=Réunions");
});

test("the findings go out as a file, and come back with decisions", async () => {
  const rig = await startFirm();
  const { click, page, workUntil } = await open(rig, "findings?by=policy", { ...PHONE });
  const download = page.waitForEvent("download");
  await click("Download CSV");
  const text = readFileSync(await (await download).path(), "utf8");
  expect(text).toContain(",'=Réunions,");
  const choose = (content) =>
    page
      .getByLabel("The file with decisions")
      .setInputFiles({ name: "f.csv", mimeType: "text/csv", buffer: Buffer.from(content) });
  await choose(text.replace(/(rival.*),,,$/m, "$1,accept,,"));
  await page.see("an acceptance needs a reason");
  await inspect(page, "findings-by-policy-phone");
  await choose(
    text
      .replace(/(rival.*),,,$/m, "$1,remove,,")
      .replace(/(supplier.*),,,$/gm, "$1,Accept,Supplier,31.03.2099"),
  );
  await page.see("To accept: 61 high.");
  await inspect(page, "decisions-phone");
  await click("Accept 61 findings");
  await workUntil("Accepted 61 findings.");
  await click("Plan the removals…");
  await workUntil("This will change the sharing of 1 calendar");
  await click("Apply 1 step");
  await workUntil("1 of 1 step done.");
  expect(await rig.findings()).toHaveLength(256 - 62);
});

test("a stolen account's changes, and the related ones, are taken back", async () => {
  const rig = await startFirm();
  await intrude(rig);
  const { click, page, workUntil } = await open(rig, `timeline?actor=${VICTIM}&since=2026-01-01`);
  await page.see(`${CROOK} had been let in by ${VICTIM}`);
  await inspect(page, "stolen-account");
  await click("Take back the related ones too…");
  await workUntil("By hand: remove");
  await inspect(page, "stolen-account-plan");
  await click("Apply 7 steps");
  await workUntil("7 of 7 steps done.");
  expect(await rig.api.list("/v1/findings", { principal: "evil.example" })).toEqual([]);
});

test("a leaver's calendars are handed over, and their rules removed", async () => {
  const rig = await startFirm();
  const { click, page, workUntil } = await open(rig, `people/${LEAVER}`);
  await click("Offboard…");
  await page.getByLabel("Hand their calendars to").fill(`Bo <${HEIR}>`);
  await inspect(page, "offboard");
  await click("Show the plan");
  await workUntil("aclwatch never edits a group");
  await inspect(page, "offboard-plan");
  await click("Apply 8 steps");
  await workUntil("8 of 8 steps done.");
  expect(rig.google.workspace.calendars.get(shared("rota")).dataOwner).toBe(HEIR);
});
