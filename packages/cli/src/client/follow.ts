import { setTimeout as sleep } from "node:timers/promises";
import type { Input } from "#api/client/api";
import type { DatedChangeView } from "#api/contract/replies/queries";
import { iso, MINUTE, SECOND } from "#core/time";
import { note } from "../output/terminal.ts";
import { type Client, isTransient } from "./client.ts";

const INTERVAL = SECOND;
const TAIL = 10;
/**
 * How far each poll reaches back into time already read. A change may be indexed after a newer one: usually
 * by moments, but by minutes after a retry.
 */
const SHORT_OVERLAP = 10 * SECOND;
const LONG_OVERLAP = 60 * MINUTE;
const POLLS_BETWEEN_LONG_OVERLAPS = 30;

/** Yields changes forever, oldest first. Starts at `since`, or without it at the last few changes. */
export async function* followChanges(
  client: Client,
  query: Input<"GET /v1/changes"> & { since?: string },
): AsyncGenerator<DatedChangeView[]> {
  client.retryLimit = Number.POSITIVE_INFINITY;
  const read = async (
    since: string | undefined,
    limit?: number,
  ): Promise<{ changes: DatedChangeView[]; now: number }> => {
    const changes: DatedChangeView[] = [];
    let now: string | undefined;
    const size = (): number => Math.min((limit ?? Number.POSITIVE_INFINITY) - changes.length, 1000);
    for await (const reply of client.replies("GET /v1/changes", { ...query, since }, size)) {
      changes.push(...reply.items);
      now ??= reply.now;
    }
    return { changes, now: Date.parse(now ?? "") };
  };
  const floor = Date.parse(
    query.since ?? (await read(undefined, TAIL)).changes[TAIL - 1]?.observedAt ?? iso(0),
  );
  const seen = new Map<string, number>();
  // This time is by the server's clock, because this machine's may differ.
  let readUpTo = floor;
  let down = false;
  for (let poll = 0; ; poll++) {
    const overlap = poll % POLLS_BETWEEN_LONG_OVERLAPS === 0 ? LONG_OVERLAP : SHORT_OVERLAP;
    try {
      const { changes, now } = await read(iso(Math.max(floor, readUpTo - overlap)));
      const fresh = changes.filter((change) => !seen.has(keyOf(change)));
      for (const change of fresh) seen.set(keyOf(change), Date.parse(change.observedAt));
      readUpTo = now;
      for (const [key, time] of seen) if (time < now - LONG_OVERLAP) seen.delete(key);
      down = false;
      yield fresh.reverse();
    } catch (error) {
      if (poll === 0 || !isTransient(error)) throw error;
      if (!down) note(`${error.message} Still trying.`);
      down = true;
    }
    await sleep(INTERVAL);
  }
}

function keyOf({ calendarId, observedAt, ruleId, kind }: DatedChangeView): string {
  return `${calendarId} ${observedAt} ${ruleId} ${kind}`;
}
