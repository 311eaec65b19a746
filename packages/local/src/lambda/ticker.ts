import { systemClock } from "#core/clock";
import { SECOND } from "#core/time";

/** Stands in for the schedule: ticks at once, then at each interval, and sooner when woken. */
export class Ticker {
  #woken = new AbortController();

  wake(): void {
    this.#woken.abort();
  }

  async run(tick: () => Promise<void>, interval: number, stopping: AbortSignal): Promise<void> {
    const running = new Set<Promise<unknown>>();
    while (!stopping.aborted) {
      this.#woken = new AbortController();
      const due = systemClock.sleep(interval, AbortSignal.any([this.#woken.signal, stopping]));
      // A failed tick is ignored here, because its handler logs it.
      const ticking: Promise<unknown> = tick()
        .catch(() => {})
        .finally(() => running.delete(ticking));
      running.add(ticking);
      // A slow tick holds up the next for a second at most. Each of its parts then takes turns with the next one's.
      await Promise.all([due, Promise.race([ticking, systemClock.sleep(SECOND, stopping)])]);
    }
    await Promise.all(running);
  }
}
