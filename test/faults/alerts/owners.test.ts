import { expect, test } from "vitest";
import { readLinks } from "#core/calendars/link";
import { DAY, HOUR, MINUTE, SECOND } from "#core/time";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { FINANCE, HEIR, LEAVER, shared, staff, startFirm } from "#test/firm";
import { EVE, JOIN, startWithGroups, TEMPS, withEve } from "#test/groups";
import { mailServer } from "#test/mail";
import { startRig } from "#test/rig";

async function start(starter, minSeverity = "high") {
  const smtp = await mailServer();
  const alerts = [{ name: "owners", type: "email", to: ["owner"], minSeverity, summary: true }];
  const rig = await starter({ mail: smtp.settings, alerts });
  /** Lets a burst end. */
  const settle = async () => {
    rig.advance(6 * MINUTE);
    await rig.tick();
    await rig.redeliver();
  };
  return { rig, smtp, settle, recipients: () => smtp.mails.flatMap((mail) => mail.recipients).sort() };
}

test("an onboarding mails no owner; a burst makes one mail, on their calendars alone, with who did it and the way back", async () => {
  const { recipients, rig, settle, smtp } = await start(startFirm);
  await rig.pass(DAY);
  await settle();
  expect(await rig.api.list("/v1/alerts")).toEqual([]);

  for (const change of [
    [LEAVER, { [OUTSIDER]: "reader" }, LEAVER],
    [HEIR, { "user:max@rival.example": "reader" }, HEIR],
    [shared("rota"), { default: "reader", "user:colleague@example.com": "reader" }, staff(1)],
    [LEAVER, { "user:oops@rival.example": "writer" }, LEAVER],
    [LEAVER, { "user:oops@rival.example": null }, LEAVER],
  ]) {
    await rig.change(...change);
    rig.advance(30 * SECOND);
    await rig.redeliver();
  }
  await settle();
  expect(recipients()).toEqual([LEAVER, HEIR]);
  const [{ subject, text }] = smtp.to(LEAVER);
  expect(subject).toBe(
    'Critical risk: anyone on the internet can now see event details on your calendar "Rota", and 2 more shares',
  );
  for (const part of [
    `Shared by ${staff(1)}.`,
    "eve@rival.example can now see event details. Shared by your account.",
    /oops@rival.example could change events.*taken back since/,
    "untick the box",
    `write to ${ADMIN}`,
  ])
    expect(text).toMatch(part);
  expect(text).not.toMatch(new RegExp(`max@|${HEIR}|colleague@|${rig.url}|version|finding`, "i"));
  expect(readLinks(text).ids).toEqual([shared("rota"), LEAVER]);
});

test("a calendar with no owner to mail is recorded as not told, and is no outage", async () => {
  const ROOM = "c_room@resource.calendar.google.com";
  const { recipients, rig, settle } = await start(startFirm);
  const { workspace } = rig.google;
  workspace.addCalendar(ROOM, {}, { name: "Room" });
  workspace.addCalendar(shared("theirs"), { [`user:${HEIR}`]: "owner" }, { dataOwner: "x@rival.example" });
  workspace.calendars.get(shared("rota")).rules.set(`user:${HEIR}`, "owner");
  await rig.pass(DAY, MINUTE, MINUTE);
  workspace.users.get(LEAVER).suspended = true;
  await rig.pass(DAY, MINUTE, MINUTE);
  await settle();
  const before = recipients();
  for (const id of [ROOM, shared("theirs"), shared("rota")]) await rig.change(id, { default: "reader" });
  await settle();
  await rig.pass(2 * HOUR);
  const skipped = (await rig.api.list("/v1/alerts", { state: "skipped" })).filter(({ version }) => version);
  expect(skipped.map(({ lastError }) => lastError)).toEqual([
    `Its owner, ${LEAVER}, is no active user`,
    "Its owner, x@rival.example, is outside the company",
    "A room has no owner",
  ]);
  expect([recipients(), before.includes(LEAVER), (await rig.api.get("/v1/health")).ok]).toEqual([
    before,
    false,
    true,
  ]);
  expect((await rig.api.request("POST", `/v1/alerts/${skipped[0].id}/retry`)).status).toBe(409);
});

test("an outsider's join is told to each owner of their own calendar, and one from before aclwatch is not", async () => {
  const { recipients, rig, settle, smtp } = await start((config) => startWithGroups({ config }));
  await rig.setMembers(TEMPS, JOIN);
  await settle();
  expect(recipients()).toEqual([CEO, CFO]);
  expect(smtp.to(CFO)[0].text).toContain(`which includes ${EVE}, can see event details`);
  expect(smtp.to(CFO)[0].text).not.toContain(CEO);

  const old = await start((config) => startWithGroups({ config, prepare: withEve }));
  await old.settle();
  expect([(await old.rig.findings()).length, old.recipients()]).toEqual([2, []]);
});

test("owners hear nothing of the service, nor of access that is taken away, and a dead mailbox is no outage", async () => {
  const { recipients, rig, settle, smtp } = await start(
    (config) =>
      startRig({
        config: { ...config, calendars: [CEO, CFO] },
        prepare: (google) => google.share(CEO, { default: "reader" }),
      }),
    "info",
  );
  await rig.change(CEO, { default: "freeBusyReader" });
  await rig.api.request("DELETE", `/v1/calendars/${CEO}`);
  smtp.refuse = () => "550 No such user";
  await rig.change(CFO, { [`group:${FINANCE}`]: "reader" });
  await settle();
  rig.advance(DAY);
  await settle();
  expect((await rig.api.get("/v1/health")).ok).toBe(true);
  rig.google.refuse(CFO);
  rig.advance(DAY);
  await settle();
  expect([recipients(), await rig.api.list("/v1/alerts")]).toMatchObject([
    [],
    [{ recipient: CFO, state: "failed" }],
  ]);
});

test("a former owner is not mailed, nor one who has left while the mail waited", async () => {
  const { recipients, rig, settle, smtp } = await start(startFirm);
  await rig.change(shared("rota"), { [`user:${HEIR}`]: "owner", [`user:${LEAVER}`]: null });
  await rig.change(shared("rota"), { [OUTSIDER]: "reader" });
  smtp.refuse = () => "451 Try later";
  await rig.change(LEAVER, { [OUTSIDER]: "reader" });
  rig.google.workspace.users.get(LEAVER).suspended = true;
  await rig.pass(DAY, MINUTE, MINUTE);
  smtp.refuse = () => undefined;
  await rig.pass(HOUR);
  await settle();
  const skipped = (await rig.api.list("/v1/alerts", { state: "skipped" })).filter(({ version }) => version);
  expect([recipients().includes(LEAVER), ...skipped.map(({ lastError }) => lastError)]).toEqual([
    false,
    `Its owner, ${LEAVER}, is no active user`,
    `${LEAVER} no longer owns it, and its new owner is not known yet`,
  ]);
});

test("an actor whose address ends in the owner's is named, and a full mailbox is no outage", async () => {
  const { rig, settle, smtp } = await start(startFirm);
  smtp.refuse = (stage) => stage === "data" && "552 Mailbox full";
  await rig.change(LEAVER, { [OUTSIDER]: "reader" }, `jo${LEAVER}`);
  await settle();
  await rig.pass(HOUR);
  expect(smtp.tried[0].text).toContain(`Shared by jo${LEAVER}.`);
  expect((await rig.api.get("/v1/health")).ok).toBe(true);
});

test("a member who has left again is told of in the past, and one on the deny list is not named", async () => {
  const policy = { deny: [{ principal: EVE }] };
  const { rig, settle, smtp } = await start((config) => startWithGroups({ config: { ...config, policy } }));
  smtp.refuse = () => "451 Try later";
  await rig.setMembers(TEMPS, JOIN);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  smtp.refuse = () => undefined;
  await rig.pass(2 * HOUR);
  await settle();
  expect(smtp.to(CFO)[0].text).toMatch(
    /included someone who must not have access, could .* no longer a concern/,
  );
  expect(smtp.to(CFO)[0].text).not.toContain(EVE);
});
