import { setTimeout as sleep } from "node:timers/promises";

/** Waits so many milliseconds, or until the signal aborts. */
export function pause(time: number, signal: AbortSignal): Promise<void> {
  // A timer holds at most 2^31 - 1 ms.
  return sleep(Math.min(time, 2 ** 31 - 1), undefined, { signal }).catch(() => {});
}
