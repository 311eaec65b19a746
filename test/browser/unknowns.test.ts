import { expect, test } from "vitest";
import { TOKENS } from "#test/api";
import { inspect, openPage } from "#test/browser";
import { CEO, CFO, manyRoles } from "#test/factories";
import { startRig } from "#test/rig";

const open = (rig) => openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_ADMIN_TOKEN}`);

test("an empty list says what it covers, and is no all-clear once a calendar cannot be read", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const page = await open(rig);
  await page.see("This covers the 2 watched calendars");
  rig.google.refuse(CFO);
  await rig.change(CFO, {});
  await page.see("To leave it out, unwatch it.");
  await page.see("this is no all-clear");
  await inspect(page, "unknowns");
  expect(await page.getByText("No finding is open").count()).toBe(0);
});

test("a later page that has become empty says nothing of the earlier ones", async () => {
  const rig = await startRig();
  await rig.change(CEO, manyRoles(55, { domain: "partner.example" }));
  const page = await open(rig);
  await page.see("Open findings");
  await page.goto(`${rig.url}/#/findings`);
  await page.getByRole("button", { name: "Next" }).click();
  const last = (await rig.api.list("/v1/findings")).slice(50);
  await rig.change(CEO, Object.fromEntries(last.map(({ ruleId }) => [ruleId, null])));
  await page.see("There is nothing after the previous page.");
  expect(await page.getByText("No open finding").count()).toBe(0);
});
