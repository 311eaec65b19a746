import { expect, test } from "vitest";
import { DAY, iso } from "#core/time";
import { TOKENS } from "#test/api";
import { inspect, openPage } from "#test/browser";
import { CEO, manyRoles } from "#test/factories";
import { EVE, JOIN, nestedCompany, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";

const TOM = "tom@example.com";

async function open(rig) {
  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_ADMIN_TOKEN}`);
  await page.see("Open findings");
  return Object.assign(page, { visit: (hash) => page.goto(`${rig.url}/#/${hash}`) });
}

test("in a company with 300 findings, a person's own access comes first, a group's past is its own, and notes are folded", async () => {
  const users = Object.keys(manyRoles(150)).map((id) => id.slice(5));
  const prepare = (google) => {
    const { workspace } = google;
    nestedCompany(google);
    workspace.addUser(TOM);
    workspace.setMembers(STAFF, { [`user:${TOM}`]: "MEMBER" });
    for (const user of users)
      workspace.addUser(
        user,
        {},
        { "domain:example.com": "freeBusyReader", ...manyRoles(2, { domain: "law.example" }) },
      );
  };
  const rig = await startWithGroups({ config: { calendars: [CEO, ...users] }, prepare });
  const before = iso(rig.now());
  rig.google.workspace.users.get(TOM).suspended = true;
  await rig.setMembers(TEMPS, JOIN);
  const page = await open(rig);

  await page.visit(`people/${TOM}`);
  await page.see("to see free/busy times on 150 calendars");
  expect(await page.locator("tbody:visible").innerText()).toMatch(/^ceo@.*In staff@example.com\s+In temps@/s);
  await inspect(page, "theirs-first");

  await page.visit(`groups/${STAFF}`);
  await page.see(EVE);
  await page.see("suspended");
  await inspect(page, "suspended-member");
  await page.visit(`groups/${STAFF}?at=${before}`);
  await page.see("Who was in it");
  await page.see(TOM);
  expect(await page.locator("main").innerText()).not.toMatch(/outsider within|suspended/i);
  expect(await page.getByRole("link", { name: "could see then" }).getAttribute("href")).toContain("at=");

  rig.advance(2 * DAY);
  await rig.tick();
  await page.visit("changes?principal=law.example");
  await page.see(/15\d more like it/);
  await inspect(page, "folded-notes");
});

test("a calendar that cannot be judged leaves no all-clear on the overview", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "put", match: /"pk":"JUDGEMENT#/, fail: "before" });
  await rig.change(CEO, { default: "reader" });
  const page = await open(rig);
  await page.see("this is no all-clear");
  await inspect(page, "no-all-clear");
  expect(await page.getByText("No finding is open").count()).toBe(0);
});
