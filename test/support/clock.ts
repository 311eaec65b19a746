// The clocks that a rig can run on.
import { setImmediate as nextTurn } from "node:timers/promises";
import { systemClock } from "#core/clock";

/** Long past, because the command line refuses some times that the machine's clock has not reached. */
export const START = Date.parse("2026-06-01T09:00:00Z");

/** A clock that moves only by `sleep` and `elapse`, so the machine's speed makes no difference to a test. */
export function testClock(start = START) {
  const limits = new Set();
  let elapsed = 0;
  /** Lets time pass, which ends the time limits that it reaches. */
  const elapse = (milliseconds) => {
    elapsed += Math.max(0, Math.ceil(milliseconds));
    for (const limit of limits) {
      if (limit.end > elapsed) continue;
      limits.delete(limit);
      limit.controller.abort(new DOMException("The operation was aborted due to timeout", "TimeoutError"));
    }
  };
  return {
    now: () => start + elapsed,
    elapsed: () => elapsed,
    elapse,
    async sleep(milliseconds, signal) {
      // Sleeps that begin together overlap.
      const end = elapsed + milliseconds;
      await nextTurn();
      if (!signal?.aborted) elapse(end - elapsed);
    },
    timeout(milliseconds) {
      const controller = new AbortController();
      limits.add({ end: elapsed + milliseconds, controller });
      elapse(0);
      return controller.signal;
    },
  };
}

/** For a rig that is measured, or that must agree with a browser about the time. Its waits are real. */
export const machineClock = { ...systemClock, elapsed: () => performance.now(), elapse() {} };
