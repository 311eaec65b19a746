// When nothing can be stored, neither can an alert. So this one is sent straight to the destinations.

import { composeMessage } from "#core/alerts/compose-message";
import type { Destination } from "#core/alerts/destination";
import { letterOf, mailOf } from "#core/alerts/formats/mail";
import { type Addressee, teamOf } from "#core/alerts/recipient";
import { newsOf } from "#core/health/news";
import type { Problem } from "#core/health/problem";
import { alertId, wants } from "../alerts/raise.ts";
import { type Sender, send } from "../alerts/send.ts";
import type { Dependencies } from "../dependencies.ts";
import { changeProblem, noteBlindTime } from "../unknowns/problems.ts";
import { restartSweep } from "../unknowns/sweep.ts";

type OutageDependencies = Dependencies & Sender & { destinations: Destination[] };

type Target = { destination: Destination; addressee: Addressee };

export class StorageOutage {
  readonly problem: Pick<Problem, "part" | "since" | "error">;
  readonly #deps: OutageDependencies;
  readonly #toTell: Set<Target>;
  readonly #news: ReturnType<typeof newsOf>;

  constructor(deps: OutageDependencies, error: string) {
    this.#deps = deps;
    this.problem = { part: "storage", since: deps.now(), error };
    this.#news = newsOf("service.degraded", this.problem, deps.now());
    const names = deps.config.alerts.filter((each) => wants(each, this.#news.event)).map(({ name }) => name);
    this.#toTell = new Set(
      deps.destinations.flatMap((destination) =>
        names.includes(destination.name)
          ? teamOf(destination).map((addressee) => ({ destination, addressee }))
          : [],
      ),
    );
  }

  /** Tries each destination that has not accepted the alert yet. */
  async tell(): Promise<void> {
    const deps = this.#deps;
    const { event, key } = this.#news;
    const message = composeMessage(event, deps.baseUrl);
    const tellOne = async (target: Target): Promise<void> => {
      const { addressee, destination } = target;
      const id = alertId(event.type, key, addressee);
      const to = addressee.recipient;
      const mail = to && { mail: { ...mailOf(letterOf(message)), to, id, thread: undefined } };
      const rejection = await send(deps, destination, { id, event, late: false, message, ...mail });
      if (!rejection) this.#toTell.delete(target);
      else
        deps.log.error("Cannot tell of the storage's failure", {
          destination: destination.name,
          error: rejection.error,
        });
    };
    await Promise.all([...this.#toTell].map(tellOne));
  }

  /**
   * Records the outage as ended. The next tick announces that, and has every calendar checked. If a destination
   * never heard of the outage, the tick first raises that alert too, under the same ids.
   */
  async end(): Promise<void> {
    const [now, alert] = [this.#deps.now(), this.#toTell.size > 0 ? "due" : "sent"] as const;
    // The announcement starts a sweep too, but only for the tick after its own.
    await restartSweep(this.#deps);
    await noteBlindTime(this.#deps, this.problem, now);
    await changeProblem(this.#deps, "storage", () => ({
      ...this.problem,
      failedAt: now,
      endedAt: now,
      alert,
    }));
  }
}
