import { expect, onTestFinished, vi } from "vitest";
import { DAY, MINUTE } from "#core/time";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

const others = Array.from({ length: 197 }, (_, index) => `user-${index}@example.com`);
export const USERS = [ADMIN, CEO, CFO, ...others];
const GROUPS = Array.from({ length: USERS.length / 10 }, (_, index) => `team-${index}@example.com`);

/** Channels are renewed after five days, so this is one whole round. */
export const DAYS = 5.25;
/** Ticks are this far apart, so that each finds about as much due as it would at 3,000 calendars. */
export const STEP = 15 * MINUTE;

/** A rig that watches 200 users' calendars. Each is shared with the domain, two colleagues and a group of ten. */
export async function startCompany(config, engine) {
  // Fake `Date` itself, and not only the rig's clock, because Google's library must see its tokens expire too.
  vi.useFakeTimers({ toFake: ["Date"], shouldAdvanceTime: true, advanceTimeDelta: 5 });
  onTestFinished(() => vi.useRealTimers());
  const prepare = ({ share, workspace }) => {
    for (const id of others) workspace.addUser(id);
    for (const [index, id] of USERS.entries()) {
      const group = GROUPS[index % GROUPS.length];
      const colleagues = [1, 2].map((step) => `user:${USERS[(index + step) % USERS.length]}`);
      const readers = [...colleagues, `group:${group}`].map((grantee) => [grantee, "reader"]);
      workspace.setMembers(group, { [`user:${id}`]: "MEMBER" });
      share(id, { "domain:example.com": "freeBusyReader", ...Object.fromEntries(readers) });
    }
  };
  const rig = await startRig({ engine, config: { calendars: [], ...config }, prepare });
  const tickAfter = (time) => {
    vi.setSystemTime(Date.now() + time);
    return rig.tick();
  };
  for (let ticks = 0; ticks < 3; ticks++) await tickAfter(MINUTE);
  expect((await rig.api.get("/v1/overview")).coverage).toMatchObject([
    { state: "watching", count: USERS.length },
  ]);

  /** Plays the days. In each, a tenth of the calendars get an outsider, and a tenth of the groups a colleague. */
  const live = async (afterStep) => {
    let changes = 0;
    for (let time = STEP; time <= DAYS * DAY; time += STEP) {
      await tickAfter(STEP);
      if (changes < (time / DAY) * (USERS.length / 10)) {
        const user = USERS[changes++];
        await rig.change(user, { [OUTSIDER]: "reader" }, user);
        if (changes % 10 === 0)
          rig.google.workspace.setMembers(GROUPS[changes / 10], { [`user:${ADMIN}`]: "MEMBER" }, ADMIN);
      }
      rig.calls.length = 0;
      afterStep?.();
    }
    const alerts = rig.siem.requests.filter(({ body }) => body.includes("calendar.acl.changed"));
    expect([alerts.length, rig.google.calls("acl.watch").length]).toEqual([changes, USERS.length]);
  };
  rig.google.faults.calls.length = 0;
  return Object.assign(rig, { live, tickAfter });
}
