import { expect, test } from "vitest";
import { MINUTE } from "#core/time";
import { TOKENS } from "#test/api";
import { DESKTOP, inspect, openPage, PHONE } from "#test/browser";
import { CEO, CFO, manyRoles } from "#test/factories";
import { TEMPS } from "#test/groups";
import { FORMER, PERIODS, startWithPast } from "#test/retention";

test.each([
  ["desktop", DESKTOP],
  ["phone", PHONE],
])("a %s shows what will go, and then that it is no longer kept", async (device, options) => {
  const rig = await startWithPast();
  await rig.change(CFO, manyRoles(300, { domain: "rival.example" }));
  rig.deploy({ retention: PERIODS });
  await rig.pass(MINUTE, MINUTE);
  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_READ_TOKEN}`, {
    ...options,
    timezoneId: "UTC",
    tolerated: /404/,
  });
  await page.see(/History is to be kept for 10 days.*will be removed for good/);
  await inspect(page, `retention-notice-${device}`);

  await rig.days(7);
  const day = rig.old.slice(0, 10);
  const views = {
    person: `people/${FORMER}?on=${day}`,
    findings: `findings?on=${day}`,
    calendar: `calendars/${CEO}?on=${day}`,
    changes: `changes?since=${day}`,
    timeline: `timeline?since=${day}`,
  };
  for (const [name, path] of Object.entries(views)) {
    await page.goto(`${rig.url}/#/${path}`);
    await page.reload();
    await page.see(/History from before \S+ \(UTC\) is no longer kept/);
    await inspect(page, `retention-${name}-${device}`);
    expect(await page.locator("main").innerText(), name).not.toMatch(/could see no|No open finding/i);
  }
  for (const [path, title] of [
    [`calendars/${CEO}`, "History of its groups"],
    [`groups/${TEMPS}`, "History"],
  ]) {
    await page.goto(`${rig.url}/#/${path}`);
    const card = page.locator(".card", { has: page.getByRole("heading", { name: title, exact: true }) });
    await card.getByText("no longer kept").waitFor();
  }
});
