// The fixture is a table of release 7d5e0b3 that still owes four alerts, with what that release answered and sent.

import { readFileSync } from "node:fs";
import { CEO, CFO, OUTSIDER } from "./factories.ts";
import { JOIN, TEMPS } from "./groups.ts";
import { startRig } from "./rig.ts";
import { loadFixture } from "./table.ts";

export const released = JSON.parse(readFileSync("test/fixtures/format-1-owed.answers.json", "utf8"));

function prepare({ workspace }) {
  workspace.calendars.get(CEO).rules.set(OUTSIDER, "writer").set("default", "freeBusyReader");
  workspace.calendars.get(CFO).rules.set(OUTSIDER, "reader");
  workspace.addUser("ann@example.com", {}, { "user:pat@partner.example": "reader", default: "reader" });
  workspace.addUser("bob@example.com", {}, { default: "freeBusyReader", [`group:${TEMPS}`]: "reader" });
  workspace.addUser("kim@example.com", {}, { [OUTSIDER]: "reader" });
  const rules = { [`user:${CFO}`]: "owner", default: "reader" };
  workspace.addCalendar("team@group.calendar.google.com", rules, { name: "Mergers", dataOwner: CFO });
  workspace.setMembers(TEMPS, JOIN);
}

/** A rig on that table, before its first tick. */
export async function upgraded(more, around) {
  const policy = { allow: [{ principal: "partner.example", upTo: "writer", until: "2026-12-27" }] };
  const config = { calendars: [], discovery: {}, people: {}, policy, ...more };
  const rig = await startRig({ around, config, prepare, settle: false });
  await loadFixture(rig, "format-1-owed");
  rig.advance(Date.parse(released.at) - rig.now());
  return rig;
}

export const byId = (a, b) => a.id.localeCompare(b.id);

/** The alerts of findings that the rig has sent, in the form of the fixture's. */
export function openingsSentBy({ siem }) {
  return siem
    .events()
    .map(({ type, data: { calendarId, cause, findings } }, index) => ({
      id: siem.ids()[index],
      ...{ type, calendarId, cause, findings },
    }))
    .filter(({ type }) => type === "finding.opened")
    .sort(byId);
}
