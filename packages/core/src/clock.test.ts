import { expect, onTestFinished, test, vi } from "vitest";
import { systemClock } from "./clock.ts";
import { DAY } from "./time.ts";

test("a sleep lasts its time, unless its signal aborts before or during it, and leaves no timer", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const stop = new AbortController();
  const woken = [];
  void systemClock.sleep(100).then(() => woken.push("due"));
  // That is more than one timer holds.
  void systemClock.sleep(30 * DAY, stop.signal).then(() => woken.push("stopped"));
  await systemClock.sleep(DAY, AbortSignal.abort());
  await vi.advanceTimersByTimeAsync(99);
  expect(woken).toEqual([]);
  await vi.advanceTimersByTimeAsync(1);
  expect(woken).toEqual(["due"]);
  stop.abort();
  await vi.advanceTimersByTimeAsync(0);
  expect([woken, vi.getTimerCount()]).toEqual([["due", "stopped"], 0]);
});

test("a time limit may be a fraction, such as a quarter of a tick", async () => {
  const signal = systemClock.timeout(0.25);
  await expect.poll(() => signal.aborted).toBe(true);
});
