import { once } from "node:events";
import { systemClock } from "#core/clock";
import { DamageError, messageOf } from "#core/errors";
import { SECOND } from "#core/time";
import { connectDestinations } from "#functions/notify";
import type { Runtime } from "#functions/runtime/runtime";
import { connect } from "#functions/runtime/wiring";
import { StorageOutage } from "#service/health/storage-outage";
import type { Database } from "#sqlite/database";

const PROBE_EVERY = SECOND;
const TELL_EVERY = 30 * SECOND;

/** Tells people when the database stops taking writes, and finds out when it takes them again. */
export class StorageWatch {
  outage: StorageOutage | undefined;
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  async run(runtime: Runtime, onRecovery: () => void, signal: AbortSignal): Promise<void> {
    const database = this.#database;
    const deps = { ...connect(runtime), ...connectDestinations(runtime) };
    while (!signal.aborted) {
      if (!database.trouble) await once(database, "trouble", { signal }).catch(() => {});
      if (!database.trouble) continue;
      const error = `${database.trouble.message} ${adviceOn(database.trouble)}`;
      deps.log.error("Nothing can be stored", { error });
      this.outage = new StorageOutage(deps, error);
      await this.#sitOut(this.outage, runtime, signal);
      if (signal.aborted) return;
      this.outage = undefined;
      deps.log.info("Storage works again");
      onRecovery();
    }
  }

  async #sitOut(outage: StorageOutage, { log }: Runtime, signal: AbortSignal): Promise<void> {
    for (let round = 0; !signal.aborted; round++) {
      if (round % (TELL_EVERY / PROBE_EVERY) === 0) await outage.tell();
      await systemClock.sleep(PROBE_EVERY, signal);
      this.#database.probe();
      if (this.#database.trouble) continue;
      try {
        return await outage.end();
      } catch (error) {
        log.error("Cannot record the end of the storage's failure", { error: messageOf(error) });
      }
    }
  }
}

function adviceOn(trouble: Error): string {
  return trouble instanceof DamageError
    ? "Stop aclwatch, and load your latest archive into a new data folder."
    : "Work resumes by itself once that is mended.";
}
