// The API and the tick sleep to wait for a worker. If those sleeps ended at once, as the others do, the worker would
// never be in time. Here the test decides whether it is.
import { setTimeout as reallySleep } from "node:timers/promises";
import { machineClock } from "./clock.ts";

export function waitsOn(clock) {
  const underWay = new Set();
  const sleepers = new Set();
  let workingCount = 0;
  let unansweredCount = 0;

  /** While the queues are being worked, a sleep lasts until they are empty. */
  const sleepAfterWork = async (milliseconds, signal) => {
    const end = clock.elapsed() + milliseconds;
    if (workingCount > 0) await new Promise((resolve) => sleepers.add(resolve));
    await clock.sleep(Math.max(0, end - clock.elapsed()), signal);
  };
  /** Otherwise a request loses no time, so that the test can take the worker's steps one by one. */
  const sleepInApi = (milliseconds, signal) =>
    workingCount > 0 || unansweredCount > 0 ? sleepAfterWork(milliseconds, signal) : reallySleep(2);
  const sleeps = clock === machineClock ? {} : { api: sleepInApi, renew: sleepAfterWork };
  const wake = (ready) => {
    for (const resolve of ready) {
      sleepers.delete(resolve);
      resolve();
    }
  };

  return {
    sleepOf: (functionName) => sleeps[functionName] ?? clock.sleep,
    /** Wraps a function whose work a sleeper may be waiting for. */
    tracked:
      (start) =>
      (...values) => {
        const work = start(...values).finally(() => underWay.delete(work));
        underWay.add(work);
        return work;
      },
    async working(request, drain) {
      workingCount++;
      try {
        while ((await Promise.race([request, reallySleep(5, "waiting")])) === "waiting") {
          // Whoever falls asleep later, or waits for work that is still under way, needs another round.
          const ready = underWay.size === 0 ? [...sleepers] : [];
          await drain();
          if (underWay.size === 0) wake(ready);
        }
      } finally {
        if (--workingCount === 0) wake([...sleepers]);
      }
      await drain();
      return request;
    },
    unanswered(request) {
      unansweredCount++;
      return request.finally(() => unansweredCount--);
    },
  };
}
