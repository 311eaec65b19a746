// Runs invocations side by side, but makes their calls to the engine, Google and the destinations one at a time, in an order
// that the dice choose. The clock moves only when it is told to. So a seed always plays out in the same way.
import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate as turn } from "node:timers/promises";
import { gaxios } from "google-auth-library";
import { onTestFinished, vi } from "vitest";
import { contextFor } from "#local/lambda/invoke";
import { diceOf } from "./dice.ts";

const running = new AsyncLocalStorage();

/** Makes a call when its invocation's turn comes. Outside an invocation, it is made at once. */
export function inTurn(work, about) {
  const invocation = running.getStore();
  if (!invocation) return work();
  return new Promise((resolve, reject) => invocation.calls.push({ work, about, resolve, reject }));
}

/** Until the test ends, the clock stands still and chance follows the seed. */
export function freezeWorld(seed) {
  vi.useFakeTimers({
    now: Date.parse("2027-03-01T20:00Z"),
    toFake: ["Date", "performance", "setTimeout", "clearTimeout"],
  });
  const { request } = gaxios.Gaxios.prototype;
  const { timeout } = AbortSignal;
  const replaced = [
    [Math, "random", diceOf(`${seed} chance`).random],
    [
      AbortSignal,
      "timeout",
      (time) => {
        if (!running.getStore()) return timeout.call(AbortSignal, time);
        const controller = new AbortController();
        setTimeout(() => controller.abort(new DOMException("Timed out", "TimeoutError")), time);
        return controller.signal;
      },
    ],
    [
      gaxios.Gaxios.prototype,
      "request",
      function (options) {
        return inTurn(() => request.call(this, options));
      },
    ],
  ].map(([owner, name, replacement]) => {
    const original = owner[name];
    owner[name] = replacement;
    return () => Object.assign(owner, { [name]: original });
  });
  const thaw = () => {
    for (const restore of replaced.splice(0)) restore();
    vi.useRealTimers();
  };
  onTestFinished(thaw);
  return thaw;
}

export class Scheduler {
  /** The invocations that have not ended, the stalled ones too. */
  live = [];
  /** Called before each call is made, with its invocation and what `inTurn` was told about it. */
  onCall = undefined;
  #idle = {};
  #rig;
  #dice;

  constructor(rig, dice) {
    this.#rig = rig;
    this.#dice = dice;
  }

  /**
   * Starts an invocation. `fate` is `{ dies | stalls: true, after: <calls>, midway }`, where `midway` lets the last call
   * take effect. `onEnd` gets the result, or nothing if the invocation throws, dies or stalls.
   */
  async start(name, event, { fate, onEnd, ...notes } = {}) {
    this.#idle[name] ??= [];
    const instance = this.#idle[name].pop() ?? this.#rig.instanceOf(name);
    const invocation = { ...notes, name, calls: [], fate, onEnd };
    this.live.push(invocation);
    const finish = (result) => {
      Object.assign(invocation, { hasEnded: true, result });
      if (this.live.includes(invocation)) this.#idle[name].push(instance);
    };
    running.run(invocation, () => instance(event, contextFor(name))).then(finish, () => finish(undefined));
    await this.#settle();
  }

  /** Later invocations get new instances, with this config. */
  deploy(config) {
    this.#rig.deploy(config);
    this.#idle = {};
  }

  get active() {
    return this.live.filter(({ isStalled }) => !isStalled);
  }

  /** Makes one call, or else lets time pass until the next timer. */
  async step() {
    const ready = this.active.filter(({ calls }) => calls.length > 0);
    if (ready.length === 0) vi.advanceTimersToNextTimer();
    else await this.#call(this.#dice.pick(ready));
    await this.#settle();
  }

  async runWhile(condition) {
    while (this.active.length > 0 && condition()) await this.step();
  }

  /** A stalled invocation goes on, long after its message has been given to another. */
  async wake() {
    const stalled = this.live.filter(({ isStalled }) => isStalled);
    if (stalled.length === 0) return false;
    const invocation = Object.assign(this.#dice.pick(stalled), { isStalled: false, hasWoken: true });
    invocation.withheld?.();
    await this.#settle();
    return true;
  }

  async #call(invocation) {
    const { calls, fate } = invocation;
    const isStruck = fate && fate.after-- === 0;
    if (!isStruck || fate.midway) {
      const [{ about, reject, resolve, work }] = calls.splice(this.#dice.below(calls.length), 1);
      vi.advanceTimersByTime(1 + this.#dice.below(10));
      await this.onCall?.(invocation, about);
      const [{ reason, status, value }] = await Promise.allSettled([work()]);
      const reply = () => (status === "fulfilled" ? resolve(value) : reject(reason));
      if (!isStruck) return reply();
      invocation.withheld = reply;
    }
    invocation.isStalled = true;
    if (fate.dies) this.live.splice(this.live.indexOf(invocation), 1);
    await this.#report(invocation);
  }

  /** Waits until every invocation has asked for its next calls, sleeps or has ended. */
  async #settle() {
    await turn();
    await turn();
    for (const invocation of this.live.filter(({ hasEnded }) => hasEnded)) {
      this.live.splice(this.live.indexOf(invocation), 1);
      await this.#report(invocation);
    }
  }

  async #report(invocation) {
    const { onEnd, result } = invocation;
    invocation.onEnd = undefined;
    await onEnd?.(result);
  }
}
