import { MINUTE } from "../time.ts";

/** One user's share of the quota. By default Google allows 600 calls a minute per user, 10,000 per project. */
const USER_SHARE = 600 / 10_000;
/**
 * The share of the quota that scheduled work may use; pushes need the rest. It is under half because a
 * restart forgets the last minute's calls, and so may spend the share twice. Undo's work has a share of the same size.
 */
const SCHEDULED_SHARE = 0.45;

/** Counts scheduled work's calls to the Calendar API over a sliding minute, to keep within its share. */
export class Quota {
  readonly #limit: number;
  readonly #now: () => number;
  readonly #spent: { at: number; reader: string | undefined; calls: number; isDiscovery: boolean }[] = [];
  readonly #byReader = new Map<string | undefined, number>();
  #total = 0;

  constructor(requestsPerMinute: number, now: () => number) {
    this.#limit = requestsPerMinute * SCHEDULED_SHARE;
    this.#now = now;
  }

  /** How much of scheduled work's share was spent in the last minute, where 1 is all of it. */
  used(): number {
    const now = this.#now();
    for (
      let oldest = this.#spent[0];
      oldest && Math.abs(now - oldest.at) >= MINUTE;
      oldest = this.#spent[0]
    ) {
      this.#add(oldest.reader, -oldest.calls);
      this.#spent.shift();
    }
    return this.#total / this.#limit;
  }

  /** Discovery may spend half of the tick's quota. Rechecks count towards the whole, but not towards that half. */
  hasRoomForDiscovery(): boolean {
    if (this.used() >= 1) return false;
    const own = this.#spent.reduce((sum, { calls, isDiscovery }) => sum + (isDiscovery ? calls : 0), 0);
    return own < this.#limit / 2;
  }

  /** Counts the calls. Returns false, and counts nothing, if the project or this reader has had its share. */
  spend(reader: string | undefined, calls: number, by?: "discovery"): boolean {
    if (this.used() >= 1 || (this.#byReader.get(reader) ?? 0) >= this.#limit * USER_SHARE) return false;
    this.#spent.push({ at: this.#now(), reader, calls, isDiscovery: by === "discovery" });
    this.#add(reader, calls);
    return true;
  }

  #add(reader: string | undefined, calls: number): void {
    const sum = (this.#byReader.get(reader) ?? 0) + calls;
    if (sum > 0) this.#byReader.set(reader, sum);
    else this.#byReader.delete(reader);
    this.#total += calls;
  }
}
