// The ways in which access opens with no push, in the set-up that `init` writes.
import { readFileSync } from "node:fs";
import { parse } from "yaml";
import { MINUTE } from "#core/time";
import { folderWith, run } from "./cli.ts";
import { ADMIN, CEO, CFO, OUTSIDER } from "./factories.ts";
import { nestedCompany, TEMPS } from "./groups.ts";
import { startRig } from "./rig.ts";

/** How late the audit log is taken to be. */
const AUDIT_LAG = 3 * MINUTE;

export async function configOfInit() {
  const cwd = folderWith();
  await run(["init", "--admin", ADMIN], { cwd });
  const { alerts: _none, ...config } = parse(readFileSync(`${cwd}/aclwatch.yaml`, "utf8"));
  // The file leaves `people` to its default, and the rig would turn it off.
  return { people: undefined, ...config };
}

export const WAYS = {
  "A rule changes, and its push is dropped"({ channels, share }, round) {
    channels.drop = 1;
    share(CEO, { [`user:${round}@rival.example`]: "reader" }, CEO);
  },
  "A calendar is created and shared"({ share, workspace }, round) {
    const id = `team${round}@group.calendar.google.com`;
    workspace.addCalendar(id, { [`user:${CFO}`]: "owner" }, { name: "Mergers", dataOwner: CFO });
    share(id, { [OUTSIDER]: "reader" }, CFO);
  },
  "An outsider joins a group"({ workspace }, round) {
    workspace.setMembers(TEMPS, { [`user:${round}@rival.example`]: "MEMBER" }, ADMIN);
  },
};

/** Returns a function that opens access in one way, and runs the minute's ticks until someone is told. */
export async function startAsInit() {
  const rig = await startRig({ config: await configOfInit(), prepare: nestedCompany });
  let last = rig.now();
  const waitUntil = (time) => rig.advance(Math.max(time - rig.now(), 0));
  const tick = () => {
    last += MINUTE;
    waitUntil(last);
    return rig.tick();
  };
  for (let ticks = 0; ticks < 4; ticks++) await tick();
  rig.google.audit.lag = AUDIT_LAG;
  const told = () => rig.siem.events().filter(({ type }) => !/attributed/.test(type)).length;
  let round = 0;
  /** `phase` is how far into the time between two ticks it happens. */
  const open = async (way, phase) => {
    waitUntil(last + phase * MINUTE);
    const before = told();
    const appears = rig.now() + AUDIT_LAG;
    WAYS[way](rig.google, round++);
    let ticks = 0;
    for (; told() === before && ticks < 10; ticks += Number(last >= appears)) await tick();
    const delay = rig.now() - appears;
    // The listings that follow from this change must not find the next one.
    for (let rest = 0; rest < 2; rest++) await tick();
    // A recheck may happen to come before the entry. That is luck, so the round is played again.
    return delay > 0 ? { ticks, delay } : open(way, phase);
  };
  return { google: rig.google, open };
}
