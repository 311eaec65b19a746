import { HOUR } from "#core/time";
import { CEO, CFO } from "./factories.ts";
import { nestedCompany, startWithGroups } from "./groups.ts";

export const [EXECS, AIDES] = ["execs@example.com", "aides@example.com"];
export const [ANN, AMY] = ["ann@example.com", "amy@example.com"];
export const BOARD = "c_board@group.calendar.google.com";

export const EXECUTIVES = {
  name: "executives",
  calendars: [`members:${EXECS}`],
  require: [{ principal: `group:${AIDES}`, role: "writer" }],
  permit: [{ principal: "domain:example.com", upTo: "freeBusyReader" }],
  others: "deny",
};

/** The CEO is the one executive, and owns the board's calendar. Ann is in a unit below Sales. */
export function executiveCompany(google) {
  const { workspace } = google;
  nestedCompany(google);
  workspace.addUser(ANN, { unit: "/Sales/North" }, { "domain:example.com": "reader" });
  for (const address of [AMY, "tom@example.com"]) workspace.addUser(address, {}, {});
  workspace.addCalendar(BOARD, { [`user:${CEO}`]: "owner" }, { name: "Board", dataOwner: CEO });
  workspace.setMembers(EXECS, { [`user:${CEO}`]: "MEMBER" });
  workspace.setMembers(AIDES, { [`user:${AMY}`]: "MEMBER" });
}

export async function startWithPolicy(policy, { config, prepare } = {}) {
  const rig = await startWithGroups({
    config: {
      calendars: [CEO, CFO],
      discovery: {},
      undo: { enabled: true },
      schedule: { recheck: "300d" },
      policy,
      ...config,
    },
    prepare: (google) => [executiveCompany(google), prepare?.(google)],
  });
  return Object.assign(rig, {
    async move(address, unit) {
      rig.google.workspace.users.get(address).unit = unit;
      await rig.pass(HOUR);
    },
  });
}
