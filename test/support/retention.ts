import { gunzipSync } from "node:zlib";
import { DAY, iso, MINUTE } from "#core/time";
import { testClock } from "./clock.ts";
import { CEO, CFO, OUTSIDER } from "./factories.ts";
import { JOIN, startWithGroups, TEMPS } from "./groups.ts";
import { startRig } from "./rig.ts";
import { scan } from "./table.ts";

/** These had access only long ago. */
export const [FORMER, FORMER_MEMBER] = ["former@gone.example", "passing@gone.example"];
export const PERIODS = { history: "10d", deliveries: "10d", ipAddresses: "2d" };
const FEATURES = { attribution: {}, undo: { enabled: true } };

/** A company with changes that are 15 days old, and others of today. `old` is a time at which `FORMER` had access. */
export async function startWithPast(config) {
  const rig = await startWithGroups({
    config: { ...FEATURES, ...config },
  });
  const change = async (...edit) => {
    await rig.change(...edit);
    await rig.pass(5 * MINUTE);
  };
  const days = async (count) => {
    await rig.pass(...Array(count).fill(DAY), MINUTE, MINUTE);
  };
  await change(CEO, { [`user:${FORMER}`]: "reader", [OUTSIDER]: "reader" }, CFO);
  await rig.setMembers(TEMPS, { ...JOIN, [`user:${FORMER_MEMBER}`]: "MEMBER" }, CFO);
  const body = { calendarId: CEO, ruleId: `user:${FORMER}`, reason: "For now" };
  await rig.working(rig.api.request("POST", "/v1/acceptances", { body }));
  const old = iso(rig.now());
  await change(CEO, { [`user:${FORMER}`]: "writer", [OUTSIDER]: "writer" }, CFO);
  await rig.undo(CEO, "revoke", { principal: FORMER, apply: true });
  await rig.setMembers(TEMPS, { [`user:${FORMER_MEMBER}`]: null }, CFO);
  await rig.api.unwatch(CFO);
  await rig.pass(MINUTE);
  await rig.api.watch(CFO);
  // The version in force at the cut names what it changed, so one more comes before that.
  await change(CEO, { default: "freeBusyReader" }, CEO);
  await rig.setMembers(TEMPS, { "user:tim@example.com": "MEMBER" }, CFO);
  await days(15);
  await change(CFO, { [OUTSIDER]: "reader" }, CEO);
  await change(CEO, { default: null }, CEO);
  /** Sets the periods, and lets their notice pass. */
  const retain = async (retention = PERIODS) => {
    rig.deploy({ retention });
    await rig.pass(MINUTE);
    await days(7);
  };
  return Object.assign(rig, { old, days, retain, changeAndAttribute: change });
}

let stored: unknown;

/**
 * A rig on a copy of that company's table, which is far cheaper than living through its past again. Its Google knows
 * nothing of that past, so it is for tests that only read.
 */
export async function startWithCopyOfPast() {
  if (!stored) {
    const original = await startWithPast();
    stored = { items: await scan(original), at: original.now() };
  }
  const config = { calendars: [CEO, CFO], people: { every: "1h" }, ...FEATURES };
  const rig = await startRig({ config, settle: false, clock: testClock(stored.at) });
  for (const item of stored.items) await rig.table.put(item);
  return rig;
}

/** The keys of the items that hold the text, also in their packed content. */
export async function holding(rig, text) {
  const textOf = ({ content, ...item }) => JSON.stringify(item) + (content ? gunzipSync(content) : "");
  return (await scan(rig)).filter((item) => textOf(item).includes(text)).map(({ pk }) => pk);
}
