import { expect, test } from "vitest";
import { configOf } from "#test/factories";
import { newCalendar } from "../calendars/transitions/identity.ts";
import { HOUR } from "../time.ts";
import { nextRecheck } from "./rechecks.ts";

const pushed = (id) => ({ ...newCalendar(id), channel: { expiresAt: Number.POSITIVE_INFINITY } });

test.each([
  ["1m", "6h"],
  ["1s", "1s"],
  ["1s", "3s"],
  ["7m", "10m"],
  ["7m", "30m"],
])("with a tick of %s, no calendar waits longer than a recheck of %s", (tick, recheck) => {
  const { schedule } = configOf({ schedule: { tick, recheck } }).config;
  for (let index = 0; index < 200; index++) {
    for (let now = 0, round = 0; round < 10; round++) {
      const nextTick =
        Math.ceil(nextRecheck(pushed(`c${index}`), schedule, now) / schedule.tick) * schedule.tick;
      expect(nextTick - now).toBeLessThanOrEqual(schedule.recheck);
      now = nextTick;
    }
  }
});

test("calendars added together are rechecked evenly spread", () => {
  const { schedule } = configOf().config;
  const times = Array.from({ length: 6000 }, (_, index) => nextRecheck(pushed(`c${index}`), schedule, 0));
  const perHour = Object.values(Object.groupBy(times, (time) => Math.floor(time / HOUR))).map(
    ({ length }) => length,
  );
  expect(perHour).toHaveLength(6);
  for (const count of perHour) expect(Math.abs(count - 1000)).toBeLessThan(100);
});
