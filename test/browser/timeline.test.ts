import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { dayOf } from "#core/queries/tally";
import { DAY, MINUTE } from "#core/time";
import { TOKENS } from "#test/api";
import { DESKTOP, inspect, openPage, PHONE } from "#test/browser";
import { CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { EVE, JOIN, startWithGroups, TEMPS } from "#test/groups";

test.each([
  ["desktop", DESKTOP],
  ["phone", { ...PHONE, colorScheme: "dark" }],
])("the past can be read through every view on a %s", async (device, options) => {
  const rig = await startWithGroups();
  await rig.change(CFO, manyRoles(300, { domain: "rival.example" }));
  await rig.change(CEO, { [OUTSIDER]: "owner" });
  await rig.setMembers(TEMPS, JOIN);
  const day = dayOf(rig.now());
  await rig.pass(2 * DAY);
  await rig.change(CEO, { [OUTSIDER]: null });
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  rig.deploy({ policy: { allow: [{ principal: "u0001@rival.example" }] } });
  await rig.pass(MINUTE);

  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_READ_TOKEN}`, {
    ...options,
    timezoneId: "UTC",
  });
  const rows = () => page.locator("tbody tr").allInnerTexts();
  await page.getByRole("link", { name: "Timeline" }).click();
  await page.see("New settings for policy");
  await page.see("finding closed, under new settings");
  await page.see(`${EVE} left ${TEMPS}`);
  await inspect(page, `timeline-${device}`);
  await page.getByLabel("Show").selectOption("Findings that opened");
  await page.getByRole("button", { name: "Filter" }).click();
  await expect.poll(async () => (await rows()).every((row) => row.includes("finding opened"))).toBe(true);
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByText("Download CSV").click()]);
  expect(
    readFileSync(await file.path(), "utf8")
      .trim()
      .split("\n"),
  ).toHaveLength(1 + 303);

  // A join is as much a change of access here as it is in the report.
  await page.goto(`${rig.url}/#/changes?minSeverity=critical`);
  await expect
    .poll(rows)
    .toEqual([expect.stringContaining(`The group ${TEMPS}`), expect.stringContaining(CEO)]);
  await inspect(page, `changes-with-a-join-${device}`);

  await page.goto(`${rig.url}/#/findings`);
  await page.getByLabel("At the end of").fill(day);
  await page.getByRole("button", { name: "Filter" }).click();
  await page.see("Still open");
  expect([(await rows())[0], await page.getByRole("checkbox").count()]).toEqual([
    expect.stringMatching(/critical/i),
    0,
  ]);
  await inspect(page, `past-findings-${device}`);

  await page.goto(`${rig.url}/#/people/${EVE}`);
  await page.getByLabel("Or at any time since").fill(day);
  await page.getByRole("button", { name: "Look up" }).click();
  await expect.poll(rows).toEqual([expect.stringContaining(CEO), expect.stringContaining(CFO)]);
  await inspect(page, `person-in-a-period-${device}`);

  await page.goto(`${rig.url}/#/calendars/${CEO}`);
  const period = page.locator(".card", { hasText: "Everyone in a period" });
  await period.getByLabel("First day").fill(day);
  await period.getByRole("button", { name: "List" }).click();
  for (const address of [EVE, "eve@rival.example"]) await period.getByText(address).waitFor();
  await inspect(page, `calendar-in-a-period-${device}`);
});
