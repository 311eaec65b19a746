// Lambda and SQS as the storm plays them: each way in which an invocation begins, and what follows from its end.

import { vi } from "vitest";
import { MINUTE } from "#core/time";
import { eventOf } from "#local/lambda/gateway";
import { recordOf } from "#local/lambda/poller";
import { QUEUES } from "#store/resources";
import { TOKENS } from "../api.ts";
import { Scheduler } from "./scheduler.ts";

/** About how many calls each function makes, within which it may die or stall. */
const CALLS = { webhook: 2, api: 10, notify: 10, worker: 24, renew: 90 };
const SIDE_BY_SIDE = 3;

export class Platform extends Scheduler {
  #rig;
  #dice;
  #weather;

  constructor(rig, dice, weather) {
    super(rig, dice);
    [this.#rig, this.#dice, this.#weather] = [rig, dice, weather];
  }

  /** Google sends a push again unless it is accepted. */
  push(pushes) {
    const [channel] = pushes.splice(this.#dice.below(pushes.length), 1);
    if (!channel) return undefined;
    const headers = {
      "x-goog-channel-id": channel.id,
      "x-goog-channel-token": channel.token,
      "x-goog-resource-id": channel.resourceId,
      "x-goog-resource-state": "exists",
    };
    const onEnd = (result) => result?.statusCode === 204 || pushes.push(channel);
    return this.#invoke("webhook", eventOf({ method: "POST", url: "/webhook", headers }), { onEnd });
  }

  request(method, url, body, onEnd, credential = { authorization: `Bearer ${TOKENS.ACLWATCH_ADMIN_TOKEN}` }) {
    const text = Buffer.from(body ? JSON.stringify(body) : "");
    const headers = { ...credential, "content-length": text.length };
    return this.#invoke("api", eventOf({ method, url, headers }, text), { onEnd });
  }

  tick(after) {
    this.#rig.advance(after);
    return this.#invoke("renew", {});
  }

  /** Hands a batch of the queue to its function. Returns false if there was no message. */
  async work(name, notes) {
    const { queues, receive } = this.#rig;
    const messages = await receive(name);
    if (messages.length === 0) return false;
    const onEnd = async (result) => {
      for (const { id, receipt } of messages) {
        const isDone = result?.batchItemFailures.every(({ itemIdentifier }) => itemIdentifier !== id);
        // SQS may deliver a message again although it was handled.
        const isKept = !isDone || (this.#weather.isStormy && this.#dice.chance(0.1));
        // The message may have been given to another invocation meanwhile.
        await (isKept ? queues.redeliverAfter(name, receipt, 0) : queues.remove(name, [receipt])).catch(
          () => {},
        );
      }
      // A retry comes after a pause.
      if (result?.batchItemFailures.length > 0) this.#rig.advance(5000);
    };
    await this.#invoke(QUEUES[name].consumer, { Records: messages.map(recordOf) }, { ...notes, onEnd });
    return true;
  }

  /** Makes a few calls, and more while too many invocations are under way. */
  runSome() {
    let calls = this.#dice.below(20);
    return this.runWhile(
      () => calls-- > 0 || this.active.filter(({ name }) => name !== "api").length > SIDE_BY_SIDE,
    );
  }

  finish = () => this.runWhile(() => true);

  /** An invocation may stall only now, if that is the fate that it began with. */
  async finishAll() {
    do await this.finish();
    while (await this.wake());
  }

  /** The queues go by the machine's clock, which a tick does not move. So a job that failed is still waiting. */
  endBackoffs() {
    vi.advanceTimersByTime(MINUTE);
  }

  /** A tick, and all the work that follows from it. */
  async round(after, work = (name) => this.work(name)) {
    await this.tick(after);
    do await this.finish();
    while ((await work("sync")) || (await work("recheck")) || (await work("alert")));
  }

  #invoke(name, event, options) {
    const dice = this.#dice;
    const doom = this.#weather.isStormy && dice.chance(0.4) && dice.pick(["dies", "stalls"]);
    const fate = doom && {
      [doom]: true,
      after: dice.below(this.#weather.calls?.[name] ?? CALLS[name]),
      midway: dice.chance(0.5),
    };
    return this.start(name, event, { ...options, fate });
  }
}
