// A second storm, in which retention removes what the first has left.
import { expect } from "vitest";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { CEO } from "../factories.ts";
import { scan } from "../table.ts";
import { invariant } from "./applied.ts";

export const PERIODS = { history: "5d", deliveries: "5d", ipAddresses: "5d" };

/** `versions` are all that there have been so far. Returns the cut. */
export async function stormWithRetention({ calm, platform, play, rig, round, weather }, versions) {
  const old = async () =>
    (await scan(rig)).filter(({ pk }) => /^(VERSION|JUDGEMENT|ALERT)#/.test(pk)).map(({ pk, sk }) => pk + sk);
  const before = await old();
  platform.deploy({ retention: PERIODS });
  for (const after of [MINUTE, 400 * DAY, ...Array(7).fill(DAY)]) await round(after);
  invariant(
    "nothing goes before its notice is over, although the clock jumps",
    before.length,
    await old(),
  ).toEqual(expect.arrayContaining(before));

  // Removal comes late in a tick, so the faults must reach that far.
  weather.calls = { renew: 500 };
  await play(40, [MINUTE, MINUTE, MINUTE, 5 * MINUTE, HOUR], 8);
  await calm();
  // The last tick may have moved the cut.
  await round(MINUTE);
  const { keptSince } = await rig.api.get("/v1/retention");
  const items = await scan(rig);
  const kept = new Set(items.map(({ hash }) => hash));
  const isNeeded = ({ calendarId, version }) =>
    !versions.some(
      (next) => next.calendarId === calendarId && next.version > version && next.observedAt <= keptSince,
    );
  const [needed, expired] = [true, false].map((is) => versions.filter((each) => isNeeded(each) === is));
  invariant(
    "the version in force at the cut stays, and all after it",
    needed.length,
    needed.filter(({ hash }) => !kept.has(hash)),
  ).toEqual([]);
  const isLeft = (item) =>
    expired.some(({ hash }) => hash === item.hash) ||
    (/^(CHANGE|BY-\w+|MEMBERS)#/.test(item.pk) && item.change.observedAt <= keptSince) ||
    item.until < keptSince ||
    (item.pk.startsWith("ALERT#") && iso(item.lastAttemptAt ?? item.createdAt) < keptSince) ||
    [...JSON.stringify(item).matchAll(/"ip":"[^}]*?"at":"(.*?)"|"at":"([^"]*)"[^{}]*"ip":"/g)].some(
      ([, a, b = a]) => b < keptSince,
    );
  invariant(
    "nothing older than the cut is left",
    expired.length,
    items.filter((item) => !item.pk.startsWith("ACCEPTANCE#") && isLeft(item)),
  ).toEqual([]);
  const { body } = await rig.api.request("GET", `/v1/access?principal=${CEO}&at=${versions[0].observedAt}`);
  invariant("a question about a removed time is refused", 1, body.detail).toContain("no longer kept");
  return keptSince;
}
