import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { TOKENS } from "#test/api";
import { DESKTOP, inspect, openPage, PHONE } from "#test/browser";
import { CEO } from "#test/factories";
import { EVE, JOIN, STAFF, TEMPS } from "#test/groups";
import { AIDES, EXECUTIVES, startWithPolicy } from "#test/intents";

const sales = {
  name: "<b>sales</b>",
  calendars: ["unit:/Sales"],
  require: [{ principal: "domain:example.com", role: "reader" }],
};

async function start(hash, options, salespeople = 0) {
  const prepare = ({ workspace }) => {
    workspace.setMembers(TEMPS, JOIN);
    for (let index = 0; index < salespeople; index++)
      workspace.addUser(
        `s${index}@example.com`,
        { unit: "/Sales" },
        index % 3 ? {} : { "domain:example.com": "writer" },
      );
  };
  const policy = {
    intents: [EXECUTIVES, sales],
    deny: [{ principal: "*@outside.test", reason: "Competitor" }],
  };
  const rig = await startWithPolicy(policy, { prepare });
  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_ADMIN_TOKEN}`, options);
  await page.see("Open findings");
  await page.goto(`${rig.url}/#/${hash}`);
  const click = (name) => page.getByRole("button", { name, exact: true }).click();
  const workUntil = (text) =>
    expect.poll(() => rig.drain().then(() => page.getByText(text).count()), { timeout: 20_000 }).toBe(1);
  return { rig, page, click, workUntil };
}

test("each intent shows how many calendars agree, and one intent's differences are put right", async () => {
  const { click, page, rig, workUntil } = await start("intents", DESKTOP, 200);
  await page.see("1 of 201 calendars");
  await page.see("<b>sales</b>");
  await inspect(page, "intents");
  await page.getByRole("link", { name: "0 of 2 calendars" }).click();
  await page.see("Differences from “executives”");
  await click("Put right…");
  await workUntil("This will change the sharing of 2 calendars");
  await page.see(`This takes access from cfo@example.com, ${EVE}, tom@example.com.`);
  await inspect(page, "intents-plan");
  await click("Apply 3 steps");
  await workUntil("3 of 3 steps done.");
  await click("Close");
  await page.see("2 of 2 calendars");
  expect(rig.google.roles(CEO)).toEqual({ [`user:${CEO}`]: "owner", [`group:${AIDES}`]: "writer" });

  await page.goto(`${rig.url}/#/findings`);
  await page.see("On the deny list: Competitor");
  await inspect(page, "findings-of-intents");
  await page.getByLabel("Calendars").fill("unit:/Sales");
  await page.getByLabel("Severity").selectOption("critical");
  await click("Filter");
  await page.see("No open finding matches.");
});

test("a calendar shows its intents and how it differs", async () => {
  const { page } = await start(`calendars/${CEO}`, { ...PHONE, colorScheme: "dark" });
  const card = page.locator(".card", { hasText: "Intended sharing" });
  await card.waitFor();
  expect(await card.innerText()).toMatch(
    new RegExp(`executives Differs.*${STAFF}.*with ${EVE}.*Competitor.*${AIDES}.*No access`, "s"),
  );
  await inspect(page, "calendar-intents-phone");
});

test("today's sharing is downloaded as intents, and a file is checked", async () => {
  const { click, page } = await start("intents", { tolerated: /400/ });
  const download = page.waitForEvent("download");
  await click("Download");
  const buffer = readFileSync(await (await download).path());
  const choose = (content) =>
    page
      .getByLabel("The config, or a file")
      .setInputFiles({ name: "a.yaml", mimeType: "text/yaml", buffer: content });
  await choose(buffer);
  await page.see("this config would open 0 findings, change 0 and close 2.");
  await inspect(page, "intents-check");
  await choose(Buffer.from("policy:\n  denny: []"));
  await page.see('did you mean "deny"? (line 2)');
});

test("the differences follow Google while the page is open, and an intent that does not exist agrees with nothing", async () => {
  const { page, rig } = await start("intents?intent=nobody", DESKTOP);
  await page.see("There is no intent “nobody”");
  await page.goto(`${rig.url}/#/intents`);
  await page.see("Differences");
  await rig.change(CEO, { "user:mallory@rival.example": "owner" });
  await page.see("mallory@rival.example");
  expect(await page.getByText("Google agreed").count()).toBe(0);
});
