// An invented company of 134 calendars, with the sharing that years leave behind.
import { HOUR, MINUTE } from "#core/time";
import { startWithGroups } from "./groups.ts";

export const [LEAVER, HEIR, VICTIM] = ["ann@example.com", "bo@example.com", "vic@example.com"];
export const [FINANCE, CROOK, ACCOMPLICE] = [
  "finance@example.com",
  "crook@evil.example",
  "mate@evil.example",
];
export const shared = (name) => `c_${name}@group.calendar.google.com`;
export const staff = (index) => `u${index}@example.com`;

function populate({ quotas, workspace }) {
  for (const name of Object.keys(quotas.limits)) quotas.limits[name] = 1e9;
  const colleagues = { "domain:example.com": "freeBusyReader" };
  for (let index = 0; index < 122; index++)
    workspace.addUser(
      staff(index),
      { unit: ["/Sales", "/Legal", "/Support"][index % 3] },
      {
        ...colleagues,
        "domain:partner.example": "freeBusyReader",
        ...(index % 2 === 0 && { [`user:rep${index % 7}@supplier.example`]: "reader" }),
        ...(index % 3 === 0 && { default: "freeBusyReader" }),
        ...(index % 4 === 0 && {
          [`user:home${index}@private.example`]: index % 20 === 0 ? "writer" : "reader",
        }),
      },
    );
  for (const address of [LEAVER, HEIR, VICTIM]) workspace.addUser(address, {}, colleagues);
  const add = (name, owner, rules) =>
    workspace.addCalendar(
      shared(name.toLowerCase().replace(/\W/g, "")),
      { [`user:${owner}`]: "owner", ...rules },
      { name, dataOwner: owner },
    );
  add("Rota", LEAVER, { [`user:${staff(1)}`]: "writer", [`group:${FINANCE}`]: "reader" });
  add("Launches", LEAVER, {});
  add("Audits", HEIR, { [`user:${LEAVER}`]: "owner", [`group:${FINANCE}`]: "writer" });
  add("Deals", VICTIM, { [`user:${HEIR}`]: "writer", [`user:${staff(2)}`]: "reader" });
  add("Travel", VICTIM, {});
  add("=Réunions", HEIR, { "user:eve@rival.example": "reader" });
  workspace.calendars.get(staff(1)).rules.set(`user:${LEAVER}`, "reader");
  workspace.setMembers(FINANCE, { [`user:${LEAVER}`]: "MEMBER", [`user:${staff(5)}`]: "MEMBER" });
}

export function startFirm(config) {
  const google = { admin: "admin@example.com", requestsPerMinute: 1e6 };
  const undo = { enabled: true, transfer: true };
  return startWithGroups({
    config: {
      calendars: [],
      google,
      discovery: {},
      attribution: {},
      undo,
      schedule: { recheck: "300d" },
      ...config,
    },
    prepare: populate,
  });
}

/** Someone uses the victim's account, while a colleague goes on working. Returns when that began. */
export async function intrude(rig) {
  const { audit, workspace } = rig.google;
  await rig.pass(HOUR);
  const since = new Date(rig.now()).toISOString();
  const change = async (...edit) => {
    await rig.change(...edit);
    await rig.pass(5 * MINUTE);
  };
  await change(VICTIM, { [`user:${CROOK}`]: "reader" }, VICTIM);
  await change(VICTIM, { [`user:${CROOK}`]: "writer" }, VICTIM);
  await change(
    shared("deals"),
    { [`user:${CROOK}`]: "owner", [`user:${HEIR}`]: null, [`user:${staff(2)}`]: "writer" },
    VICTIM,
  );
  await change(shared("travel"), { default: "reader" }, VICTIM);
  await change(shared("travel"), { default: "freeBusyReader" }, HEIR);
  await change(shared("deals"), { [`user:${ACCOMPLICE}`]: "reader" }, CROOK);
  await change(HEIR, { [`user:${staff(3)}`]: "reader" }, HEIR);
  audit.lag = Number.POSITIVE_INFINITY;
  await change(shared("travel"), { [`user:${ACCOMPLICE}`]: "writer" }, VICTIM);
  audit.lag = 0;
  workspace.addCalendar(shared("drop"), { [`user:${VICTIM}`]: "owner" }, { name: "Drop", dataOwner: VICTIM });
  workspace.share(shared("drop"), { [`user:${CROOK}`]: "reader" }, VICTIM);
  workspace.setMembers(FINANCE, { [`user:${VICTIM}`]: "MEMBER" }, VICTIM);
  await rig.pass(5 * MINUTE, MINUTE, MINUTE, 5 * MINUTE);
  return since;
}
