import { expect, test } from "vitest";
import { MINUTE } from "../time.ts";
import { Quota } from "./minute-quota.ts";

test("discovery keeps its half of the share beside other work, and neither goes past the whole", () => {
  let now = 0;
  const quota = new Quota(1000, () => now);
  quota.spend("a", 300);
  expect(quota.hasRoomForDiscovery()).toBe(true);
  quota.spend("b", 150);
  expect(quota.hasRoomForDiscovery()).toBe(false);

  now += MINUTE;
  quota.spend("a", 225, "discovery");
  expect([quota.hasRoomForDiscovery(), quota.spend("b", 1)]).toEqual([false, true]);
});
