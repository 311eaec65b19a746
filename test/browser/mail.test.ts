import { expect, test } from "vitest";
import { DAY, MINUTE } from "#core/time";
import { TOKENS } from "#test/api";
import { inspect, openPage, PHONE } from "#test/browser";
import { OUTSIDER } from "#test/factories";
import { LEAVER, shared, startFirm } from "#test/firm";
import { DESK, mailServer } from "#test/mail";

test("the team's mail and an owner's fit a phone and load nothing, and the log says who was not told", async () => {
  const ROOM = "c_room@resource.calendar.google.com";
  const smtp = await mailServer();
  const alerts = [{ name: "mail", type: "email", to: [DESK, "owner"] }];
  const rig = await startFirm({ mail: smtp.settings, alerts });
  rig.google.workspace.addCalendar(ROOM, {}, { name: "Room" });
  await rig.pass(DAY, MINUTE, MINUTE);
  await rig.change(shared("rota"), { default: "reader", [OUTSIDER]: "writer" }, LEAVER);
  await rig.change(LEAVER, { [OUTSIDER]: "reader" }, LEAVER);
  await rig.change(ROOM, { default: "reader" });
  await rig.pass(6 * MINUTE);
  await rig.redeliver();

  const page = await openPage(`${rig.url}/#token=${TOKENS.ACLWATCH_ADMIN_TOKEN}`);
  await page.getByRole("link", { name: "Alerts" }).click();
  await page.see("A room has no owner");
  await inspect(page, "mail-alerts");

  for (const [name, to] of Object.entries({ team: DESK, owner: LEAVER })) {
    const phone = await openPage("about:blank", PHONE);
    await phone.setContent(smtp.to(to)[0].html);
    await inspect(phone, `mail-${name}`);
    expect(phone.requested).toEqual([]);
  }
});
