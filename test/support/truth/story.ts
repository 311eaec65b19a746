// A seeded company with a seeded config, to which things happen. The simulator's state is noted after each of them.
import { HOUR, MINUTE } from "#core/time";
import { diceOf } from "../chaos/dice.ts";
import { ADMIN, CEO, CFO } from "../factories.ts";
import { EVE, STAFF, TEMPS } from "../groups.ts";
import { startRig } from "../rig.ts";
import { deleteDerived } from "../table.ts";

export const CALENDARS = [ADMIN, CEO, CFO];
const GRANTEES = [`user:${EVE}`, `group:${STAFF}`, `group:${TEMPS}`];
const FOR_GOOD = Number.POSITIVE_INFINITY;

const CONFIGS = [
  { people: { every: "1h" }, calendars: CALENDARS },
  { people: { every: "1h" }, calendars: [], discovery: {}, attribution: {} },
  { people: false, calendars: CALENDARS },
  // There is no administrator, so no group can be read.
  { google: {}, people: undefined, calendars: CALENDARS.map((id) => ({ id, as: id })) },
];

/** Each returns what ends it. */
const TROUBLES = {
  refusedCalendar({ dice, rig }) {
    rig.google.refuse(dice.pick(CALENDARS));
    return () => rig.google.faults.clear();
  },
  refusedGroups({ rig }) {
    rig.google.faults.add({ method: "directory.members", error: "forbidden", times: FOR_GOOD });
    return () => rig.google.faults.clear();
  },
  googleIsDown({ rig }) {
    rig.google.fail("acl.list", () => true);
    return () => rig.google.faults.clear();
  },
  revokedKey({ rig }) {
    rig.google.oauth.revoked = true;
    return () => Object.assign(rig.google.oauth, { revoked: false });
  },
  async unwatched(story) {
    const id = story.dice.pick(CALENDARS);
    await story.rig.api.unwatch(id);
    story.leftOut.add(id);
    return () => story.rig.api.watch(id).then(() => story.leftOut.delete(id));
  },
  failingJobs({ rig }) {
    const fault = {
      action: "put",
      match: /"pk":"VERSION#/,
      fail: "before",
      times: FOR_GOOD,
      hasStruck: true,
    };
    rig.faults.push(fault);
    return () => Object.assign(fault, { times: 0 });
  },
  downtime(story) {
    story.isDown = true;
    return () => Object.assign(story, { isDown: false });
  },
  async lostRows(story) {
    await deleteDerived(story.rig);
    await story.rig.api.request("POST", "/v1/rebuild");
    await story.ask();
    return () => {};
  },
};

/** Plays the seed, and calls `ask` with the story whenever all that can be seen has had time to be. Every fourth seed is healthy. */
export async function play(seed, ask) {
  const dice = diceOf(seed);
  const isHealthy = seed % 4 === 0;
  const config = dice.pick(isHealthy ? CONFIGS.slice(0, 3) : CONFIGS);
  const prepare = ({ workspace }) => {
    workspace.addUser("nocalendar@example.com", { calendarOff: true });
    workspace.setMembers(TEMPS, { "user:tom@example.com": "MEMBER" });
    workspace.setMembers(STAFF, { [`group:${TEMPS}`]: "MEMBER" });
    if (dice.chance(0.5)) workspace.setMembers(TEMPS, { [`user:${EVE}`]: "MEMBER" });
    for (const id of CALENDARS)
      if (dice.chance(0.5)) workspace.share(id, { [dice.pick(GRANTEES)]: "reader" });
  };
  const rig = await startRig({ config, prepare, settle: false });
  const { workspace } = rig.google;
  const story = {
    dice,
    rig,
    isHealthy,
    seesGroups: config.people !== false,
    states: [],
    leftOut: new Set(),
    isDown: false,
  };
  story.ask = () => ask(story);
  const note = (at = rig.now()) => {
    const copy = (all, read) =>
      Object.fromEntries([...all].map(([id, each]) => [id, [...read(each).keys()]]));
    const rules = copy(workspace.calendars, ({ rules }) => rules);
    story.states.push({ at, rules, members: copy(workspace.groups, (members) => members) });
  };
  const pass = async (...waits) => {
    for (const wait of waits) {
      rig.advance(wait);
      if (story.isDown) continue;
      await rig.invoke("renew").catch(() => {});
      await rig.redeliver();
    }
  };
  const change = async (group, grantees) => {
    const id = dice.pick(CALENDARS);
    const grantee = dice.pick(grantees);
    const isIn = workspace.groups.get(group).has(`user:${EVE}`);
    const role = workspace.calendars.get(id).rules.has(grantee) ? null : "reader";
    const at = rig.now();
    if (dice.chance(0.4)) workspace.setMembers(group, { [`user:${EVE}`]: isIn ? null : "MEMBER" }, ADMIN);
    else await rig.push(id, { [grantee]: role }, ADMIN);
    note(at);
    await (story.isDown ? rig.purge("sync") : rig.drain());
  };
  const settle = () => pass(MINUTE, MINUTE, MINUTE, ...Array(6).fill(10 * MINUTE), MINUTE);

  note(0);
  // Asked while it starts, an answer has its unknowns too.
  for (let tick = 0; tick < 2 && !isHealthy; tick++) await story.ask().then(() => pass(MINUTE));
  await settle();
  story.settledAt = rig.now();
  for (let round = 0; round < 3; round++) {
    const end = isHealthy ? undefined : await dice.pick(Object.values(TROUBLES))(story);
    await pass(MINUTE);
    // Nobody can see a change that is undone before the next listing, so the two are of different groups and grantees.
    const grantee = dice.pick(GRANTEES);
    await change(STAFF, [grantee]);
    await pass(10 * MINUTE);
    await change(
      TEMPS,
      GRANTEES.filter((each) => each !== grantee),
    );
    await (story.isDown ? pass(8 * HOUR) : settle());
    await story.ask();
    await end?.();
    if (!isHealthy) await pass(HOUR);
    await settle();
  }
  await story.ask();
  return story;
}
