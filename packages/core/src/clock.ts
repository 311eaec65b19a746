import { SECOND } from "./time.ts";

/** The time, and every way to wait for it. It is injected, so that a test's waits take no time. */
export interface Clock {
  now(): number;
  /** Waits so long, or until the signal aborts. It never rejects. */
  sleep(milliseconds: number, signal?: AbortSignal): Promise<void>;
  /** A time limit for other work: the signal aborts after so long. It does not keep the process alive. */
  timeout(milliseconds: number): AbortSignal;
}

const LONGEST_TIMER = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (milliseconds, signal) =>
    new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(milliseconds, LONGEST_TIMER));
      signal?.addEventListener("abort", wake);
      if (signal?.aborted) wake();
    }),
  timeout: (milliseconds) => AbortSignal.timeout(Math.ceil(milliseconds)),
};

/** Machines' clocks differ a little even when all is well. */
const TOLERANCE = 5 * SECOND;

/** A clock that ran fast and was then set right leaves stored times that lie in the future. */
export function isFuture(time: number | undefined, now: number): boolean {
  return time !== undefined && time > now + TOLERANCE;
}

/**
 * The latest time at which a stored event can have happened: `time` itself, or just before now if `time` is
 * in the future.
 */
export function happenedBy(time: number, now: number): number {
  return isFuture(time, now) ? now - TOLERANCE : time;
}

/**
 * Returns `time` if it is in the past, or else undefined. A query about the present then has no time limit,
 * and so includes whatever a fast clock dated in the future.
 */
export function inThePast(time: number | undefined, now: number): number | undefined {
  return time !== undefined && time < now ? time : undefined;
}

/** Returns a function that tells whether the clock has been set back since it was last asked. */
export function watchClock(now: () => number): () => boolean {
  let last = now();
  return () => {
    const before = last;
    last = now();
    return isFuture(before, last);
  };
}
